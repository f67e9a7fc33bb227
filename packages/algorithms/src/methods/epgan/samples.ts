// From a generator's output to rows like the encoded ones, and from those to the user's own units.
import type { Encoding, Examples, NamedFile, Random, RunContext } from '@tabfed/contract';
import { csvFile, mapRows, tf } from '@tabfed/contract';
import { argMax } from '@tabfed/numerics';
import { encode as encodePng } from 'fast-png';
import { latentRows, networksOf } from './networks.ts';
import type { Options } from './options.ts';

/** Of the Gumbel-softmax that stands for a choice of level: cold enough to pass for a real row's 0s and 1. */
const TEMPERATURE = 0.2;
const DAY = 86_400_000;

export const gumbel = (random: Random): number => -Math.log(-Math.log((random.uint32() + 0.5) / 2 ** 32));

/** A table's columns, each with the place and number of its features. */
export function columnsOf(encoding: Encoding) {
  let end = 0;
  return (encoding.kind === 'table' ? encoding.columns : []).flatMap((column) => {
    if (column.type === 'text') return [];
    const size = column.type === 'category' ? column.levels.length : column.marksBlanks ? 2 : 1;
    end += size;
    return size > 0 ? [{ ...column, start: end - size, size }] : [];
  });
}

/** Pixels from 0 to 1, a level drawn for each category, and numbers as they are. */
export function asRows(outputs: tf.Tensor, encoding: Encoding, random: Random): tf.Tensor {
  if (encoding.kind === 'images')
    return tf.reshape(tf.sigmoid(outputs), [-1, encoding.height, encoding.width, encoding.channels]);
  const columns = columnsOf(encoding);
  if (columns.every(({ type }) => type !== 'category')) return outputs;
  const parts = tf
    .split(
      outputs,
      columns.map(({ size }) => size),
      1,
    )
    .map((part, i) => {
      if (columns[i].type !== 'category') return part;
      const noise = tf.tensor(
        Float32Array.from({ length: part.size }, () => gumbel(random)),
        part.shape,
      );
      return tf.softmax(tf.mul(tf.add(part, noise), 1 / TEMPERATURE));
    });
  return tf.concat(parts, 1);
}

/** A site's own rows, as flat as the samples and on their scale. */
export const realRows = ({ count, width, features }: Examples): tf.Tensor =>
  tf.mul(tf.tensor(new Float32Array(features), [count, width]), features instanceof Uint8Array ? 1 / 255 : 1);

/** Encoded rows, one after another, from each generator in turn. */
export function generate(weights: Float32Array, count: number, run: RunContext<Options>, random: Random) {
  const networks = networksOf(run);
  const { generator } = networks;
  return mapRows(generator, weights, latentRows(networks, count, random), ({ inputs }, parameters) =>
    asRows(generator.forward(parameters, inputs, { training: false }).logits, run.encoding, random),
  );
}

export const rowsIn = (samples: Float32Array, size: number): Float32Array[] =>
  Array.from({ length: samples.length / size }, (_, row) => samples.subarray(row * size, (row + 1) * size));

export const pixelsOf = (row: Float32Array) => Uint8ClampedArray.from(row, (value) => 255 * value);

/** To a ten-thousandth of the column's spread, or finer. */
function inUnits(value: number, { mean, scale }: { mean: number; scale: number }): number {
  if (scale === 0) return mean;
  const digits = 5 + Math.ceil(Math.log10(Math.max(1, Math.abs(mean) / scale)));
  return Number((mean + scale * value).toPrecision(Math.min(17, digits)));
}

export function cellOf(
  row: Float32Array,
  column: ReturnType<typeof columnsOf>[number],
): string | number | null {
  const own = row.subarray(column.start, column.start + column.size);
  if (column.type === 'category') return column.levels[argMax(own)];
  if (column.marksBlanks && own[1] > 0.5) return null;
  const value = inUnits(own[0], column);
  // biome-ignore lint/style/noRestrictedGlobals: it spells a day, and reads no clock
  return column.type === 'date' ? (new Date(Math.round(value) * DAY).toJSON()?.split('T')[0] ?? null) : value;
}

/** A CSV, or a PNG for each image. */
export function syntheticFiles(samples: Float32Array, run: RunContext<Options>): NamedFile[] {
  const { encoding } = run;
  const rows = rowsIn(samples, networksOf(run).size);
  if (encoding.kind === 'images') {
    const { height, width, channels } = encoding;
    return rows.map((row, i) => ({
      name: `${i + 1}.png`,
      bytes: encodePng({ height, width, channels, data: pixelsOf(row) }),
    }));
  }
  const columns = columnsOf(encoding);
  const cells = rows.map((row) => columns.map((column) => cellOf(row, column)));
  return [
    {
      name: 'synthetic.csv',
      bytes: csvFile(
        columns.map(({ name }) => name),
        cells,
      ),
    },
  ];
}
