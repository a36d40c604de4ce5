const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

/** ZeroMQ's base 85: five characters make four bytes. Undefined for other text. */
export function decodeZ85(text: string): Buffer | undefined {
  if (text.length % 5 !== 0) return undefined;
  const bytes = Buffer.alloc((4 * text.length) / 5);
  for (let word = 0; 5 * word < text.length; word++) {
    const digits = Array.from(text.slice(5 * word, 5 * word + 5), (character) => DIGITS.indexOf(character));
    const value = digits.reduce((sum, digit) => 85 * sum + digit, 0);
    if (digits.includes(-1) || value >= 2 ** 32) return undefined;
    bytes.writeUInt32BE(value, 4 * word);
  }
  return bytes;
}
