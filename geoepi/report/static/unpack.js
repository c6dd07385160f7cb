// Reads back what packing.py wrote.

const GAP = -1;

async function unpack({ text, width, stride }) {
  const binary = atob(text);
  const deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / width;
  const numbers = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let folded = 0;
    for (let plane = width - 1; plane >= 0; plane--) folded = folded * 256 + planes[plane * count + i];
    const step = planes[i] & 1 ? -(folded + 1) / 2 : folded / 2;
    numbers[i] = i < stride ? step : numbers[i - stride] + step;
  }
  return numbers;
}

// Each shape as a list of rings of [lat, lon].
async function unpackShapes(packed) {
  const [owners, lengths, points] = await Promise.all(
    [packed.owners, packed.lengths, packed.points].map(unpack),
  );
  const shapes = Array.from({ length: packed.count }, () => []);
  let at = 0;
  owners.forEach((owner, ring) => {
    const corners = [];
    for (let i = 0; i < lengths[ring]; i++, at += 2) {
      corners.push([points[at + 1] * packed.step, points[at] * packed.step]);
    }
    shapes[owner].push(corners);
  });
  return shapes;
}

const recentArrays = new Map();

function unpackRecent(array) {
  const numbers = recentArrays.get(array) ?? unpack(array);
  recentArrays.delete(array);
  recentArrays.set(array, numbers);
  if (recentArrays.size > 16) recentArrays.delete(recentArrays.keys().next().value);
  return numbers;
}

// Codes by row and place: an array for each row, or all the rows in one array.
class PackedTable {
  constructor(packed) {
    Object.assign(this, packed);
  }

  async row(row) {
    if (this.arrays.length > 1) return unpackRecent(this.arrays[row]);
    const all = await unpackRecent(this.arrays[0]);
    return all.subarray(row * this.places, (row + 1) * this.places);
  }

  async history(place, rows) {
    const codes = [];
    for (let row = 0; row < rows; row++) codes.push((await this.row(row))[place]);
    return codes;
  }

  // The value of a code, and how many decimals it was rounded to.
  read(code) {
    if (code === GAP) return [NaN, 0];
    const rank = Math.abs(Math.floor((code < 0 ? code + 1 : code) / 2));
    const first = 10 ** (this.digits - 1);
    const dropped = Math.min(Math.max(Math.floor((rank - first) / (9 * first)), 0), this.decimals);
    const decimals = this.decimals - dropped;
    return [(Math.sign(code) * (rank - dropped * 9 * first)) / 10 ** decimals, decimals];
  }
}
