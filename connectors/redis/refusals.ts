import { InputError } from '../../src/errors.js';
import type { RedisAddress } from './address.js';

// Redis starts an error with its code, but puts it further on where a script met it.

export const READ_ONLY = /\b(READONLY|MASTERDOWN)\b/;

/** A restart or a failover explains these, so they may end by themselves. */
export const PASSING = /\b(READONLY|MASTERDOWN|UNBLOCKED|LOADING|BUSY|NOREPLICAS)\b/;

export const TOO_MANY_CLIENTS = 'max number of clients';

interface Cause {
  pattern: RegExp;
  /** Completes "Redis at NAME …", with Redis's own words. */
  says(reason: string): string;
  /** The address or its user is at fault. */
  isInput: boolean;
}

/** Asking again would only be refused again. */
const LASTING: Cause[] = [
  {
    pattern: /\b(CROSSSLOT|MOVED|CLUSTERDOWN)\b|in cluster mode/,
    says: () => 'is a Redis Cluster, which clogitnet cannot use. Give --redis a server with cluster mode off.',
    isInput: true,
  },
  {
    pattern: /\bNOPERM\b|ACL failure|user executing the script/,
    says: (reason) =>
      `denies this user a right that it needs (${reason}). Its ACL should have: ~clogitnet:* &clogitnet:* +@all -@dangerous +info`,
    isInput: true,
  },
  {
    pattern: /^ERR unknown command/,
    says: (reason) => `lacks a command that the queues need (${reason}). Use a server that has it.`,
    isInput: true,
  },
  {
    pattern: /\bOOM\b/,
    says: () => 'is out of memory (OOM). Raise its maxmemory, or remove some keys.',
    isInput: false,
  },
  {
    pattern: /\bMISCONF\b/,
    says: () => 'takes no writes, because it cannot save to its disk (MISCONF). See its log.',
    isInput: false,
  },
  {
    pattern: /^(NOAUTH|WRONGPASS)/,
    says: () => 'refused the user or the password. Give them as redis://user:password@host.',
    isInput: true,
  },
  {
    pattern: new RegExp(TOO_MANY_CLIENTS),
    says: () => 'takes no more connections. Check its maxclients.',
    isInput: false,
  },
];

const REPLICA: Cause = {
  pattern: READ_ONLY,
  says: () => 'is a read-only replica. Give --redis the primary, by a name that follows a failover.',
  isInput: false,
};

export const isLasting = ({ message }: Error): boolean => LASTING.some(({ pattern }) => pattern.test(message));

/** Only the text of the client's error is kept: the error itself lists the command's arguments, a password among them. */
export function redisError(error: unknown, { name, options }: RedisAddress): Error {
  const { name: kind, message, code = '' } = error as NodeJS.ErrnoException;
  const said = (message || code).replace(/(, with args beginning with| script: [\da-f]{40}).*/s, '').replace(/\.$/, '');
  const reason = options.password ? said.replaceAll(options.password, '…') : said;
  const cause = [...LASTING, REPLICA].find(({ pattern }) => pattern.test(message));
  if (cause) return new (cause.isInput ? InputError : Error)(`Redis at ${name} ${cause.says(reason)}`);
  if (kind === 'ReplyError') return new Error(`Redis at ${name} refused a command (${reason}).`);
  if (/certificate/i.test(reason)) {
    return new InputError(
      `The certificate of Redis at ${name} is not trusted (${reason}). Check the host, or name its authority's file in NODE_EXTRA_CA_CERTS.`,
    );
  }
  return new Error(
    `Cannot use Redis at ${name} (${reason}). Check that it runs there, and whether it needs redis:// or rediss://.`,
  );
}
