// The paper's way to make related tasks out of a data set with many classes (Section 6.1).
import { type Random, seededRandom } from '@tabfed/core';
import { gunzipSync, strFromU8 } from 'fflate';
import { once } from '../experiment.ts';
import { sitesOf } from './generators.ts';

/** Of each of a site's two classes. With a quarter held out, that leaves the paper's 30 to train on. */
const MOST_ROWS = 40;
/** Enough for 50 sites. */
const MOST_IMAGES = 12_000;
export const HELD_OUT = 0.25;

export type Labelled = { label: string; features: number[] }[];

/** A gzipped CSV of numbers, with the class in its first or its last column. */
export const fromTable = (path: string, labelAt: 0 | -1) =>
  once(async (lab): Promise<Labelled> => {
    const [, ...lines] = strFromU8(gunzipSync((await lab.read(path)).bytes))
      .trim()
      .split(/\r?\n/);
    return lines.map((line) => {
      const cells = line.split(',');
      const [label] = cells.splice(labelAt, 1);
      return { label, features: cells.map(Number) };
    });
  });

export const fromImages = (name: string) =>
  once(async (lab): Promise<Labelled> => {
    const { pixels, labels = [], rows } = (await lab.images(name)).train;
    const size = pixels.length / rows;
    return Array.from(labels.slice(0, MOST_IMAGES), (label, row) => ({
      label: String(label),
      features: [...pixels.subarray(row * size, (row + 1) * size)],
    }));
  });

const bucketsOf = (rows: Labelled, size: number) =>
  Array.from({ length: Math.floor(rows.length / size) }, (_, i) => rows.slice(i * size, (i + 1) * size));

function partition(rows: Labelled, sites: number, random: Random) {
  const shuffled = random.shuffle([...rows]);
  const others = random.shuffle([...new Set(rows.map(({ label }) => label))]);
  const merged = others.splice(0, Math.floor(0.3 * others.length));
  const common = shuffled.filter(({ label }) => merged.includes(label));
  const size = Math.min(MOST_ROWS, Math.floor(common.length / sites));
  const rivals = others.flatMap((other) =>
    bucketsOf(
      shuffled.filter(({ label }) => label === other),
      size,
    ),
  );
  const commonBuckets = bucketsOf(common, size);
  return random
    .sample(rivals, sites)
    .map((rival, site) =>
      random.shuffle([
        ...commonBuckets[site].map(({ features }) => [...features, 'common']),
        ...rival.map(({ features }) => [...features, 'other']),
      ]),
    );
}

/** Each site tells three tenths of the classes, merged, from one other class. No row is at two sites. */
export function classPairs(rows: Labelled, sites: number, seed: number) {
  const random = seededRandom(seed, 'class pairs');
  const names = rows[0].features.map((_, i) => `x${i + 1}`);
  const privateColumns = random.sample(names, names.length / 2);
  return {
    privateColumns,
    sharedColumns: names.filter((name) => !privateColumns.includes(name)),
    files: sitesOf([...names, 'y'], partition(rows, sites, random)),
  };
}
