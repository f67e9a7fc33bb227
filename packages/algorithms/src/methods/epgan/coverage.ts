// Which sites the samples resemble, after Naeem et al. 2020, "Reliable Fidelity and Diversity Metrics for Generative Models".
import { type Examples, type Random, selectExamples, tf } from '@tabfed/contract';
import { realRows } from './samples.ts';

const MOST_ROWS = 200;
const NEIGHBOURS = 5;

/**
 * A row's neighbourhood reaches its fifth nearest among the site's rows. `share` is that of the samples that lie in
 * some row's, and `coverage` that of the rows that have a sample in theirs.
 */
export async function coverageOf(samples: Float32Array, examples: Examples, random: Random) {
  const rows = selectExamples(examples, random.permutation(examples.count).subarray(0, MOST_ROWS));
  const { count, width } = rows;
  const made = samples.length / width;
  const squares = tf.tidy(() => {
    const own = realRows(rows);
    const all = tf.concat([own, tf.tensor(samples, [made, width])]);
    const lengths = tf.sum(tf.square(all), 1);
    // Less each row's own squared length, which changes no comparison along a row.
    return tf.sub(lengths, tf.mul(tf.matMul(own, all, false, true), 2));
  });
  const distances = await squares.data<'float32'>().finally(() => squares.dispose());

  const [near, covered] = [new Set<number>(), new Set<number>()];
  for (let row = 0; row < count; row++) {
    const start = row * (count + made);
    const reach = distances.slice(start, start + count).sort()[Math.min(NEIGHBOURS, count - 1)];
    for (let sample = 0; sample < made; sample++) {
      if (distances[start + count + sample] > reach) continue;
      near.add(sample);
      covered.add(row);
    }
  }
  return { share: near.size / made, coverage: covered.size / count };
}
