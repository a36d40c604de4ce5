import type { ByteOutput } from './byte-source.js';
import { callS3 } from './s3-client.js';
import { putObject } from './s3-objects.js';

/** S3 takes at most 10,000 parts, so they double in size after each thousand. */
const FIRST_PART_BYTES = 8 * 2 ** 20;
const PARTS_PER_SIZE = 1000;

/** A small object is put at once, and a large one in parts. Either way S3 shows it only when it is complete. */
export function createS3Output(location: string): ByteOutput {
  const Parts: { PartNumber: number; ETag?: string }[] = [];
  let buffer = new Uint8Array(FIRST_PART_BYTES);
  let filled = 0;
  let UploadId: string | undefined;

  async function uploadPart(): Promise<void> {
    const PartNumber = Parts.length + 1;
    const { ETag } = await callS3(location, undefined, async (s3, address) => {
      UploadId ??= (await s3.createMultipartUpload(address)).UploadId;
      return s3.uploadPart({ ...address, UploadId, PartNumber, Body: buffer.subarray(0, filled) });
    });
    Parts.push({ PartNumber, ETag });
    filled = 0;
    if (PartNumber % PARTS_PER_SIZE === 0) buffer = new Uint8Array(2 * buffer.length);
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
      );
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
