// Reverses the packing in points.py.

const DIFFERENCES = 3;

/** Rows of `count` integers each. */
async function unpack(text, count) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = planes.length / 4;
  const numbers = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const word = planes[i] | (planes[n + i] << 8) | (planes[2 * n + i] << 16) | (planes[3 * n + i] << 24);
    numbers[i] = (word >>> 1) ^ -(word & 1);
  }
  const rows = [];
  for (let start = 0; start < n; start += count) {
    const row = numbers.subarray(start, start + count);
    for (let pass = 0; pass < DIFFERENCES; pass++) {
      for (let i = 1; i < count; i++) row[i] += row[i - 1];
    }
    rows.push(row);
  }
  return rows;
}

async function unpackValues(text, count) {
  return (await unpack(text, count)).map((row) => new Float32Array(row.buffer, row.byteOffset, count));
}

/** The real and the imaginary part of each mode, at one point of a block. */
async function unpackModes(text, count, place) {
  const [exponents, ...parts] = await unpack(text, count);
  return parts.map((row) => row[place] * 2 ** exponents[place]);
}
