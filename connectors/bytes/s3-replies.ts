import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { S3 } from '@aws-sdk/client-s3';

// S3 may send status 200 and fail afterwards, and a gateway may answer in its place. The SDK notices only some of
// this, and takes the rest for a result with no fields: an empty listing, or an upload that is complete.

export const FALSE_SUCCESS = 'FalseSuccess';

interface Reply {
  statusCode: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

const GIVES_OBJECT = /^(Get|Head)ObjectCommand$/;
const GIVES_DOCUMENT = /^(ListObjectsV2|(Create|Complete)MultipartUpload)Command$/;
/** Amazon's root elements end in Result, and those of some other stores in Response or Output. */
const DOCUMENT_END = /<\/(?!Error)[\w:]+(Result|Response|Output)>$/;

async function isGenuine(reply: Reply, command: string): Promise<boolean> {
  const { etag, 'last-modified': modified, 'content-range': range } = reply.headers;
  if (GIVES_OBJECT.test(command)) return Boolean(etag ?? modified ?? range);
  const bytes = await buffer(reply.body);
  reply.body = Readable.from([bytes], { objectMode: false });
  const text = bytes.toString().trim();
  if (GIVES_DOCUMENT.test(command)) return DOCUMENT_END.test(text.slice(-100));
  return command === 'UploadPartCommand' ? Boolean(etag) : !/<(html|Error)\b/i.test(text);
}

/** Has the client retry a reply of success that is not what its request should get. */
export function checkReplies(client: S3): S3 {
  client.middlewareStack.add(
    (next, { commandName = '' }) =>
      async (args) => {
        const result = await next(args);
        const reply = result.response as Reply;
        if (reply.statusCode >= 300 || (await isGenuine(reply, commandName))) return result;
        reply.body.destroy();
        // The SDK decides by the status what to retry.
        throw Object.assign(new Error(FALSE_SUCCESS), { name: FALSE_SUCCESS, $metadata: { httpStatusCode: 503 } });
      },
    // Last in its step, so that it sees the reply before the SDK's parser.
    { step: 'deserialize', priority: 'low' },
  );
  return client;
}
