/** Requests that are made side by side. */
const REMOTE_READS = 8;

/** The results of `read` in order. For remote files several are under way at once. */
export async function* readEach<Item, Result>(
  items: readonly Item[],
  isRemote: boolean,
  read: (item: Item) => Promise<Result>,
): AsyncGenerator<[Result, Item]> {
  const step = isRemote ? REMOTE_READS : 1;
  for (let first = 0; first < items.length; first += step) {
    // All of them end before a failure is passed on, so that none opens a file after its reader was closed.
    const results = await Promise.allSettled(items.slice(first, first + step).map((item) => read(item)));
    for (const [k, result] of results.entries()) {
      if (result.status === 'rejected') throw result.reason;
      yield [result.value, items[first + k]];
    }
  }
}
