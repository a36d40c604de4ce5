import { AsyncLocalStorage } from 'node:async_hooks';

type Hide = (text: string) => string;

const current = new AsyncLocalStorage<Hide>();

/** Runs a job whose results record their options and warnings only as `hide` shows them. */
export const hidingSecrets = <Result>(hide: Hide, job: () => Result): Result => current.run(hide, job);

export function withoutSecrets(description: { options?: unknown; warnings?: unknown }): object {
  const hide = current.getStore();
  if (!hide) return description;
  const { options, warnings } = description;
  const json = JSON.stringify({ options, warnings }, (_key, value) =>
    typeof value === 'string' ? hide(value) : value,
  );
  return { ...description, ...JSON.parse(json) };
}
