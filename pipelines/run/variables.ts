// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the messages show a pipeline's own notation
import { InputError } from '../../src/errors.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** `$${`, `${NAME}`, `${NAME:-default}`, or a `${` that is none of them. */
const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^{}]*))?\})?/g;
const SECRET_NAME = /pass|pwd|secret|token|key|credential|signature|auth|dsn/i;
/** Hiding every shorter value would garble a message. */
const LEAST_HIDDEN = 4;

const QUERIES = new Set(['where', 'sql']);
const CLOSED = /'[^']*'|"[^"]*"|`[^`]*`|--.*[\r\n]|\/\*(?:(?!\/\*)[\s\S])*?\*\//;
/** A quote that is still open; or a comment, an E'…' or a $$…$$, after which no quote is trusted. */
const OPEN = /(?:(['"`])|--|\/\*|\be'|\$\w*\$)[\s\S]*/;
const QUOTED_OR_COMMENT = new RegExp(`${CLOSED.source}|${OPEN.source}`, 'gi');
const NUMBER_OR_WORD = /^(?:-?\d+(?:\.\d+)?|\w+)$/;

/** A value as it must be written after `before`, so that it cannot change a query's meaning. */
function asQueryText(value: string, before: string, name: string, field: string): string {
  const quote = [...before.matchAll(QUOTED_OR_COMMENT)].at(-1)?.[1];
  if (quote && (quote !== '`' || field === 'where')) return value.replaceAll(quote, quote + quote);
  if (NUMBER_OR_WORD.test(value)) return before.endsWith('-') ? ` ${value}` : value;
  throw new InputError(
    `"${field}" has \${${name}} outside plain quotes, where it must be a number or one word. Write '\${${name}}'.`,
  );
}

/** Fills in a pipeline's environment variables, and remembers which of their values must not be shown. */
export class Variables {
  /** From a value to its variable's name. */
  private readonly secrets = new Map<string, string>();

  constructor(private readonly environment: Environment) {}

  get hasSecrets(): boolean {
    return this.secrets.size > 0;
  }

  /** A field's value with every variable replaced. What a variable holds is never searched for more. */
  expand(field: string, value: unknown): unknown {
    if (typeof value === 'string') return this.expandText(field, value);
    if (Array.isArray(value)) return value.map((item) => this.expand(field, item));
    return value;
  }

  /** The text with each secret's variable in place of its value. */
  hide(text: string): string {
    const longestFirst = [...this.secrets].sort(([a], [b]) => b.length - a.length);
    return longestFirst.reduce((shown, [value, name]) => shown.replaceAll(value, () => `\${${name}}`), text);
  }

  private expandText(field: string, text: string): string {
    let expanded = '';
    let end = 0;
    for (const { 0: whole, 1: name, 2: fallback, index } of text.matchAll(REFERENCE)) {
      expanded += text.slice(end, index);
      end = index + whole.length;
      if (whole === '$${') expanded += '${';
      else {
        const value = this.lookUp(field, name, fallback);
        const written = QUERIES.has(field) && whole !== text ? asQueryText(value, expanded, name, field) : value;
        if (SECRET_NAME.test(name) && value.length >= LEAST_HIDDEN) this.secrets.set(value, name).set(written, name);
        expanded += written;
      }
    }
    return expanded + text.slice(end);
  }

  private lookUp(field: string, name: string | undefined, fallback: string | undefined): string {
    if (name === undefined) {
      throw new InputError(
        `"${field}" has a "\${" that starts no \${NAME} or \${NAME:-default}. Write $\${ for the text.`,
      );
    }
    // An empty value in a path would point somewhere else.
    const value = (Object.hasOwn(this.environment, name) && this.environment[name]) || fallback;
    if (value !== undefined) return value;
    throw new InputError(
      `"${field}" needs the environment variable ${name}, which is unset or empty. Set it, or write \${${name}:-default}.`,
    );
  }
}
