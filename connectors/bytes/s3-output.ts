import { createHash } from 'node:crypto';
import { InputError } from '../../src/errors.js';
import type { ByteOutput } from './byte-source.js';
import { callS3, checkedBody } from './s3-client.js';
import { putObject } from './s3-objects.js';

const MOST_PARTS = 10_000;
const PARTS_PER_SIZE = 300;
/** In MiB. S3 takes parts of up to 5 GiB, but Node hashes less than 2 GiB at once. */
const PART_SIZE = { usual: 8, least: 5, most: 2000 } as const;

interface Part {
  PartNumber: number;
  ETag?: string;
}

/** R2 refuses unequal parts, so they grow only once half of S3's number is spent, and never from a size that was set. */
export function partBytes(partNumber: number): number {
  const doublings = Math.max(0, Math.ceil((partNumber - MOST_PARTS / 2) / PARTS_PER_SIZE));
  const size = Number(process.env.CLOGITNET_S3_PART_MB || Math.min(PART_SIZE.most, PART_SIZE.usual * 2 ** doublings));
  if (Number.isInteger(size) && size >= PART_SIZE.least && size <= PART_SIZE.most) return size * 2 ** 20;
  throw new InputError(`CLOGITNET_S3_PART_MB must be a whole number from ${PART_SIZE.least} to ${PART_SIZE.most}.`);
}

/** Whether the object is made of these parts. Its tag is then the MD5 of theirs, with their count. */
async function isAssembled(location: string, parts: readonly Part[]): Promise<boolean> {
  const hash = createHash('md5');
  for (const { ETag = '' } of parts) hash.update(ETag.replaceAll('"', ''), 'hex');
  const { ETag } = await callS3(location, undefined, (s3, address) => s3.headObject(address));
  return ETag?.replaceAll('"', '') === `${hash.digest('hex')}-${parts.length}`;
}

/** A small object is put at once, and a large one in parts. Either way S3 shows it only when it is complete. */
export function createS3Output(location: string): ByteOutput {
  const Parts: Part[] = [];
  let buffer = new Uint8Array(partBytes(1));
  let filled = 0;
  let UploadId: string | undefined;

  async function uploadPart(): Promise<void> {
    const PartNumber = Parts.length + 1;
    if (PartNumber > MOST_PARTS) {
      const size = buffer.length / 2 ** 20;
      throw new InputError(`${location} needs more than S3's 10,000 parts of ${size} MiB. Raise CLOGITNET_S3_PART_MB.`);
    }
    const { ETag } = await callS3(location, undefined, async (s3, address) => {
      UploadId ??= (await s3.createMultipartUpload(address)).UploadId;
      return s3.uploadPart({ ...address, UploadId, PartNumber, ...checkedBody(address, buffer.subarray(0, filled)) });
    });
    Parts.push({ PartNumber, ETag });
    filled = 0;
    if (partBytes(PartNumber + 1) > buffer.length) buffer = new Uint8Array(partBytes(PartNumber + 1));
  }

  return {
    async write(bytes: Uint8Array): Promise<void> {
      for (let done = 0; done < bytes.length; ) {
        if (filled === buffer.length) await uploadPart();
        const piece = bytes.subarray(done, done + buffer.length - filled);
        buffer.set(piece, filled);
        filled += piece.length;
        done += piece.length;
      }
    },
    async finish(): Promise<void> {
      if (UploadId === undefined) return void (await putObject(location, buffer.subarray(0, filled)));
      await uploadPart();
      await callS3(location, undefined, (s3, address) =>
        s3.completeMultipartUpload({ ...address, UploadId, MultipartUpload: { Parts } }),
      ).catch(async (error: unknown) => {
        // Where only the reply was lost, the next attempt is told that there is no such upload.
        if (!(await isAssembled(location, Parts).catch(() => false))) throw error;
      });
      UploadId = undefined;
    },
    async abort(): Promise<void> {
      if (UploadId === undefined) return;
      // The failure that led here is the one to report.
      await callS3(location, undefined, (s3, address) => s3.abortMultipartUpload({ ...address, UploadId })).catch(
        () => {},
      );
    },
  };
}
