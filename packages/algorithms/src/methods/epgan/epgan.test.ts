// Whole runs, through the simulator.
import { seededRandom } from '@tabfed/core';
import { formatIdx, toCsv } from '@tabfed/data';
import { gap, planOf, runPlan } from '@tabfed/engine/testing';
import { toy } from '@tabfed/experiments/epgan/toy.ts';
import { decode } from 'fast-png';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { productOf, siteOf } from './prior.ts';
import { TINY } from './sample.testing.ts';
import { rowsIn } from './samples.ts';
import { parted } from './tasks.ts';

async function run(options, { files = toy(12, 1).files, rounds = 2, data } = {}) {
  const runFile = { method: 'epgan', stop: { rounds }, data: data ?? { sites: Object.keys(files) }, options };
  const [plan, replies] = [await planOf(runFile, files), []];
  const outcome = await runPlan(plan, {
    tamper: ({ task, slot }, reply) => void (task === 'play' && replies.push({ slot, ...reply })),
  });
  const synthetic = unzipSync(await outcome.files.find(({ name }) => name === 'synthetic.zip').write());
  return { ...outcome, ...outcome.last.method.state, plan, replies, synthetic };
}

test('with no weight on the prior, each form is federated ProbGAN on the same draws', async () => {
  const sides = async (options) => {
    const { weights } = await run({ ...TINY, localSteps: 3, refreshEvery: 2, ...options });
    return [...weights.generator, ...weights.discriminator];
  };
  const probgan = await sides({ form: 'probgan' });
  for (const form of ['ep-probgan', 'mixture'])
    expect(gap(await sides({ form, priorWeight: 0 }), probgan)).toBe(0);
  for (const options of [{}, { form: 'ep-bgan', priorWeight: 0 }])
    expect(gap(await sides(options), probgan)).toBeGreaterThan(0);
});

test("a site's factor is replaced, from a cavity of the others' last ones; weights and scales are averaged", async () => {
  const { sites, replies, weights, adam } = await run(TINY);
  const [first, second] = [replies.slice(0, 4), replies.slice(4)].map((some) =>
    some.toSorted((a, b) => a.slot - b.slot),
  );
  const cavity = productOf(first.slice(1).map(({ f }) => siteOf(productOf([]), f[0])));
  expect(sites[0]).toEqual([siteOf(cavity, second[0].f[0])]);
  const meanOf = (generatorIn) =>
    weights.generator.map((_, i) => second.reduce((sum, reply) => sum + generatorIn(reply)[i], 0) / 4);
  expect(weights.generator).toEqual(meanOf((reply) => parted(reply.weights, weights).generator));
  expect(adam.squares.generator).toEqual(meanOf((reply) => reply.squares.generator));
});

test('the prior pulls when gradients carry no noise', async () => {
  const [held, free] = [1, 0].map((priorWeight) => ({ ...TINY, gradientNoise: 0, priorWeight }));
  expect(gap((await run(held)).result, (await run(free)).result)).toBeGreaterThan(1e-4);
});

test("the result is a running mean of the rounds' generators, which training never reads", async () => {
  const [, first, second, third] = (await run(TINY, { rounds: 3 })).results;
  const { result, weights } = await run({ ...TINY, averaging: 0.6 }, { rounds: 3 });
  expect(weights.generator).toEqual(third);
  expect(
    gap(
      result,
      third.map((last, i) => 0.3 * first[i] + 0.3 * second[i] + 0.4 * last),
    ),
  ).toBeLessThan(1e-6);
});

test('blending all the way leaves the shared weights as they were', async () => {
  const { results } = await run({ ...TINY, blend: 1 });
  expect(gap(results[2], results[0])).toBeLessThan(1e-7);
});

test("a table comes back in the user's units, with its levels in about their shares", async () => {
  const random = seededRandom('patients');
  const rows = Array.from({ length: 200 }, () => [
    (1e4 + 50 * random.normal()).toFixed(1),
    random.uniform() < 0.9 ? '=usual' : 'rare',
    `2024-03-${10 + random.integer(10)}`,
    7,
  ]);
  const files = { 'a.csv': toCsv(['cost', 'kind', 'day', 'fixed'], rows) };
  const { synthetic } = await run(
    { batchSize: 32, localSteps: 150, syntheticRows: 200 },
    { files, rounds: 1 },
  );
  const [header, ...lines] = strFromU8(synthetic['synthetic.csv'])
    .trim()
    .split('\r\n')
    .map((line) => line.split(','));
  expect(header).toEqual(['cost', 'kind', 'day', 'fixed']);
  expect(lines).toHaveLength(200);
  for (const [, ...rest] of lines) expect(rest.join()).toMatch(/^('=usual|rare),2024-0[234]-\d\d,7$/);
  expect(Math.abs(lines.reduce((sum, [cost]) => sum + Number(cost), 0) / 200 - 1e4)).toBeLessThan(75);
  expect(lines.filter(([, kind]) => kind !== 'rare').length).toBeGreaterThan(150);
});

test.each([
  [{}],
  [{ sampler: 'sghmc', friction: 0.5, generatorRate: 0.2, localSteps: 100 }],
  [{ convolutional: true, width: 16, loss: 'wasserstein' }],
])('images with no classes give PNGs that learn which half is bright, under %o', async (options) => {
  const values = new Uint8Array(1000 * 42).map((_, at) => (at % 42 < 18 ? 240 : 40));
  const files = { 'a.idx': formatIdx({ sizes: [1000, 7, 6], values }) };
  const { synthetic, start } = await run(
    { ...TINY, width: 32, localSteps: 60, generatorRate: 0.01, discriminatorRate: 0.01, ...options },
    { files, rounds: 1 },
  );
  expect(255 * start.brightness).toBeCloseTo((3 * 240 + 4 * 40) / 7, 6);
  const { height, width, data } = decode(synthetic['20.png']);
  expect([height, width]).toEqual([7, 6]);
  const [top, bottom] = [data.subarray(0, 18), data.subarray(18)].map(
    (half) => half.reduce((a, b) => a + b) / half.length,
  );
  expect(top - bottom).toBeGreaterThan(50);
});

test('on images, the samples cover two opposite patterns, one at each site', async () => {
  const random = seededRandom('patterns');
  const patterns = [0, 1].map((half) =>
    Array.from({ length: 36 }, (_, at) => (+(at < 18) === half ? 220 : 35)),
  );
  const fileOf = (pattern) =>
    formatIdx({
      sizes: [100, 6, 6],
      values: new Uint8Array(3600).map((_, at) => pattern[at % 36] + random.integer(41) - 20),
    });
  const { samples } = await run(
    { width: 32, batchSize: 32, syntheticRows: 200, evaluateEvery: 0 },
    { files: { 'a.idx': fileOf(patterns[0]), 'b.idx': fileOf(patterns[1]) }, rounds: 120 },
  );
  for (const pattern of patterns) {
    // Grey, which lies between the patterns, is 92 from each.
    const isNear = (sample) => Math.hypot(...pattern.map((pixel, at) => pixel - 255 * sample[at])) / 6 < 50;
    expect(rowsIn(samples, 36).filter(isNear).length).toBeGreaterThan(40);
  }
});

test('rows can be partitioned by a class that no client is then given', async () => {
  const files = {
    'all.csv': toCsv(
      ['x', 'kind'],
      Array.from({ length: 24 }, (_, i) => [i % 2 ? 50.5 + i : i / 8, 'ab'[i % 2]]),
    ),
  };
  const data = { file: 'all.csv', target: 'kind', partition: { classes: [['a'], ['b']] } };
  const { plan, synthetic } = await run(TINY, { files, data, rounds: 1 });
  const { sources, rows } = plan.parts[0].data.population;
  expect(sources[0].columns.map(({ name }) => name)).toEqual(['x']);
  expect([...rows.subarray(0, 12)].every((row) => row % 2 === 0)).toBe(true);
  expect(strFromU8(synthetic['synthetic.csv'])).toMatch(/^x\r\n/);
});
