import type { Token } from 'stream-json/core/parser.js';
import { Members, SpelledNumber } from '../memory/rows.js';

/** From 16 digits a double may lose some, and an exponent may hide that some were lost: it may be an id. */
function numberOf(text: string): number | SpelledNumber {
  const value = Number(text);
  const isLarge = Math.abs(value) >= 1e6;
  return isLarge && (/e/i.test(text) || /^-?\d{16,}$/.test(text)) ? new SpelledNumber(text) : value;
}

/** Builds items from tokens: the elements of an outermost array, or else the outermost values themselves. */
export class ItemAssembler {
  /** Whether the items are in an array. */
  listed = false;
  private readonly open: (Members | unknown[])[] = [];

  constructor(
    private readonly onStart: () => void,
    private readonly onItem: (item: unknown) => void,
  ) {}

  get between(): boolean {
    return this.open.length === 0;
  }

  push(token: Token): void {
    switch (token.name) {
      case 'keyValue':
        (this.open[this.open.length - 1] as Members).keys.push(token.value);
        break;
      case 'numberValue':
        this.add(numberOf(token.value));
        break;
      case 'startObject':
      case 'startArray':
        if (token.name === 'startArray' && this.between && !this.listed) this.listed = true;
        else {
          if (this.between) this.onStart();
          this.open.push(token.name === 'startArray' ? [] : new Members());
        }
        break;
      case 'endObject':
      case 'endArray':
        if (this.between) this.listed = false;
        else this.finish(this.open.pop());
        break;
      default:
        if ('value' in token) this.add(token.value);
    }
  }

  private add(value: unknown): void {
    if (this.between) this.onStart();
    this.finish(value);
  }

  private finish(value: unknown): void {
    if (this.between) this.onItem(value);
    else {
      const parent = this.open[this.open.length - 1];
      (parent instanceof Members ? parent.values : parent).push(value);
    }
  }
}
