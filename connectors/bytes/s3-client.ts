import { createHash, getFips } from 'node:crypto';
import type { S3, S3ClientConfig, S3ServiceException } from '@aws-sdk/client-s3';
import { InputError } from '../../src/errors.js';
import { displayName } from './location.js';
import { PROXY_LOGIN, PROXY_VARIABLE, proxyAgent } from './proxy.js';
import { connectionFailure, MAX_ATTEMPTS } from './retry.js';
import { checkReplies, FALSE_SUCCESS } from './s3-replies.js';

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

export const NOT_IMPLEMENTED = 501;

const isUnsigned = (): boolean => /^(1|true|yes|on)$/i.test(process.env.AWS_NO_SIGN_REQUEST ?? '');

/** The SDK has no such setting. The empty keys stop its search for real ones. */
const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: '', secretAccessKey: '' },
  signer: { sign: async (request) => request },
};

let cached: { settings: string; client: Promise<S3> } | undefined;

async function createClient(): Promise<S3> {
  const sdk = await import('@aws-sdk/client-s3').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new InputError('s3:// locations need the AWS SDK. Install it with: npm install @aws-sdk/client-s3');
  });
  const agent = await proxyAgent();
  const config = {
    ...(isUnsigned() && UNSIGNED),
    // Other stores than Amazon's seldom have a host name for each bucket, or its newer checksums.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL),
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    followRegionRedirects: true,
    maxAttempts: MAX_ATTEMPTS,
    requestHandler: { connectionTimeout: CONNECT_MS, socketTimeout: SILENCE_MS, httpAgent: agent, httpsAgent: agent },
  } as const;
  const client = new sdk.S3(config);
  const located = await client.config.region().then(
    () => client,
    () => new sdk.S3({ ...config, region: 'us-east-1' }),
  );
  // HttpProxyAgent garbles a request that waits for "100 Continue", and some proxies refuse one.
  if (agent) located.middlewareStack.remove('addExpectContinueMiddleware');
  return checkReplies(located);
}

/** One client, for as long as the AWS and proxy variables stay the same. */
function currentClient(): Promise<S3> {
  // Each thread would print the SDK's notice about its future releases.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const settings = JSON.stringify(
    Object.entries(process.env).filter(([name]) => name.startsWith('AWS_') || PROXY_VARIABLE.test(name)),
  );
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
  if (error instanceof InputError) return error;
  const { name, $metadata } = error as Partial<S3ServiceException>;
  const status = $metadata?.httpStatusCode;
  if (name === 'CredentialsProviderError') {
    return new InputError(
      `No AWS credentials were found for ${location}. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. For a public bucket, set AWS_NO_SIGN_REQUEST=yes.`,
    );
  }
  if (name === FALSE_SUCCESS)
    return new Error(`Gave up on ${location}: S3 answered 200, but with an error, a web page or an incomplete reply.`);
  if (status === NOT_IMPLEMENTED || name === 'NotImplemented')
    return new S3Refusal(`Cannot use ${location}: the store does not implement the request.`, NOT_IMPLEMENTED);
  if (status === PROXY_LOGIN.status) return new InputError(`Cannot use ${location}: ${PROXY_LOGIN.cause}.`);
  if (name === 'NoSuchUpload') return new Error(`The store dropped the upload of ${location} before it was complete.`);
  if (status === undefined) return new Error(`Cannot reach ${location}: ${connectionFailure(error).message}.`);
  if (status < 300 || status >= 500 || status === 429)
    return new Error(`Gave up on ${location}: S3 answered ${status} (${name}).`);
  const cause = status === 404 ? 'there is no such object or bucket' : `S3 answered ${status} (${name})`;
  const keys = isUnsigned() ? 'whether it is public, since AWS_NO_SIGN_REQUEST is set' : 'the credentials';
  return new S3Refusal(`Cannot use ${location}: ${cause}. Check the location, the region and ${keys}.`, status);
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

/** An upload with its checksum, which Object Lock demands. More stores know MD5 than Amazon's newer ones. */
export function checkedBody({ Bucket }: S3Address, Body: Uint8Array): { Body: Uint8Array; ContentMD5?: string } {
  // Amazon's directory buckets do not take MD5, and Node in FIPS mode does not make it.
  if (Bucket.endsWith('--x-s3') || getFips()) return { Body };
  return { Body, ContentMD5: createHash('md5').update(Body).digest('base64') };
}

/** For `catch`: these refusals become undefined. */
export function unlessRefused(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof S3Refusal && statuses.includes(error.status)) return undefined;
    throw error;
  };
}
