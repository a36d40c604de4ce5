import type { S3, S3ServiceException } from '@aws-sdk/client-s3';
import { InputError } from '../../src/errors.js';
import { displayName } from './location.js';
import { connectionFailure, MAX_ATTEMPTS } from './retry.js';

export interface S3Address {
  Bucket: string;
  Key: string;
}

/** S3 said no, and would again. */
class S3Refusal extends InputError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

const CONNECT_MS = 10_000;
const SILENCE_MS = 120_000;

let cached: { settings: string; client: Promise<S3> } | undefined;

async function createClient(): Promise<S3> {
  const sdk = await import('@aws-sdk/client-s3').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new InputError('s3:// locations need the AWS SDK. Install it with: npm install @aws-sdk/client-s3');
  });
  const config = {
    // Other stores than Amazon's seldom have a host name for each bucket, or its newer checksums.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL),
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    followRegionRedirects: true,
    maxAttempts: MAX_ATTEMPTS,
    requestHandler: { connectionTimeout: CONNECT_MS, socketTimeout: SILENCE_MS },
  } as const;
  const client = new sdk.S3(config);
  return client.config.region().then(
    () => client,
    () => new sdk.S3({ ...config, region: 'us-east-1' }),
  );
}

/** One client, for as long as the AWS variables stay the same. */
function currentClient(): Promise<S3> {
  // Each thread would print the SDK's notice about its future releases.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const settings = JSON.stringify(Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')));
  if (cached?.settings !== settings) cached = { settings, client: createClient() };
  return cached.client;
}

function addressOf(location: string): S3Address {
  const match = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(location);
  if (match) return { Bucket: match[1], Key: match[2] ?? '' };
  throw new InputError(
    `${displayName(location)} is not of the form s3://bucket/key. Credentials go in the environment.`,
  );
}

function explained(error: unknown, location: string): Error {
  const { name, $metadata } = error as Partial<S3ServiceException>;
  const status = $metadata?.httpStatusCode;
  if (name === 'CredentialsProviderError') {
    return new InputError(
      `No AWS credentials were found for ${location}. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`,
    );
  }
  if (status === undefined) return new Error(`Cannot reach ${location}: ${connectionFailure(error).message}.`);
  if (status < 300 || status >= 500 || status === 429)
    return new Error(`Gave up on ${location}: S3 answered ${status} (${name}).`);
  const cause = status === 404 ? 'there is no such object or bucket' : `S3 answered ${status} (${name})`;
  return new S3Refusal(`Cannot use ${location}: ${cause}. Check the location, the region and the credentials.`, status);
}

/** Makes one call, which the SDK retries. Its errors come back as plain sentences. */
export async function callS3<T>(
  location: string,
  signal: AbortSignal | undefined,
  call: (s3: S3, address: S3Address, options: { abortSignal?: AbortSignal }) => Promise<T>,
): Promise<T> {
  const address = addressOf(location);
  const client = await currentClient();
  try {
    return await call(client, address, { abortSignal: signal });
  } catch (error) {
    signal?.throwIfAborted();
    throw explained(error, location);
  }
}

/** For `catch`: these refusals become undefined. */
export function unlessRefused(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof S3Refusal && statuses.includes(error.status)) return undefined;
    throw error;
  };
}
