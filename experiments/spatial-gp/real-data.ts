// Held-out error on public data. The paper has none, so these claims are the project's own.

import { numbersIn, sampleOf } from '@tabfed/algorithms/src/methods/spatial-gp/frame.ts';
import { processOf } from '@tabfed/algorithms/src/methods/spatial-gp/model.ts';
import { type Options, options as optionsSchema } from '@tabfed/algorithms/src/methods/spatial-gp/options.ts';
import { predictLocally, squaredError } from '@tabfed/algorithms/src/methods/spatial-gp/site.ts';
import type { Fit } from '@tabfed/algorithms/src/methods/spatial-gp/spatial-gp.ts';
import { type Metrics, seededRandom } from '@tabfed/core';
import { declarationOf, readData, requireData, toCsv } from '@tabfed/data';
import { smaller } from '../claims.ts';
import { defineExperiment, type Lab } from '../experiment.ts';

interface Study {
  path: string;
  coordinates: string[];
  covariates: string[];
  target: string;
  sites: number;
  trainingRows: number;
  testRows: number;
  rounds: number;
}

const CALIFORNIA: Study = {
  path: 'spatial/california.csv.gz',
  coordinates: ['longitude', 'latitude'],
  covariates: ['housing_median_age', 'total_rooms', 'population', 'households', 'median_income'],
  target: 'median_house_value',
  sites: 4,
  trainingRows: 600,
  testRows: 300,
  rounds: 10,
};

const MEUSE: Study = {
  path: 'spatial/meuse.csv',
  coordinates: ['x', 'y'],
  covariates: ['dist', 'elev'],
  target: 'zinc',
  sites: 4,
  trainingRows: 116,
  testRows: 39,
  rounds: 60,
};

export const FULL_STEPS = { schedule: 'synchronous', stepSize: 1 } as const;

const partition = <Row>(rows: Row[], sites: number) =>
  Array.from({ length: sites }, (_, site) => rows.filter((_, i) => i % sites === site));

/** Every arm of a seed has the same test rows. Each site predicts its share of them; `mapRmse` is the shared map's. */
async function score(study: Study, chosen: Partial<Options>, seed: number, lab: Lab): Promise<Metrics> {
  const { coordinates, covariates, target, sites, trainingRows, testRows, rounds } = study;
  const names = [...coordinates, ...covariates, target];
  const columns = names.map((name) => ({ name, type: 'number' as const }));
  const table = requireData(await readData([await lab.read(study.path)], { kind: 'table', columns, target }));
  const values = names.map((name) => numbersIn(table, name));
  const order = [...seededRandom('spatial-gp', 'split', seed).permutation(table.rows)];
  const csvOf = (rows: number[]) =>
    toCsv(
      names,
      rows.map((row) => values.map((column) => column[row])),
    );
  const test = order.slice(0, testRows);
  const training = partition(order.slice(testRows, testRows + trainingRows), sites).map(csvOf);

  const files = Object.fromEntries(training.map((csv, site) => [`${site}.csv`, csv]));
  const data = { sites: Object.keys(files), test: 'test.csv', columns, target, coordinates };
  const runFile = { method: 'spatial-gp', seed, data, options: chosen, stop: { rounds } };
  const { metrics, state } = await lab.simulate(runFile, { ...files, 'test.csv': csvOf(test) });

  const { frame, model } = (state as { fit: Fit }).fit.atlas;
  const options = optionsSchema.parse(chosen);
  const sampleIn = async (csv: string) => {
    const file = { name: 'rows.csv', bytes: new TextEncoder().encode(csv) };
    return sampleOf(frame, requireData(await readData([file], declarationOf(frame.encoding))));
  };
  let squares = 0;
  for (const [site, rows] of partition(test, sites).entries()) {
    const [sample, wanted] = [await sampleIn(training[site]), await sampleIn(csvOf(rows))];
    const own = { process: processOf(model, options), sample, blockRows: options.blockRows };
    squares += squaredError(await predictLocally(own, wanted), wanted);
  }
  const rmse = frame.target.scale * Math.sqrt(squares / testRows);
  return model.knots.rows > 0 ? { rmse, mapRmse: metrics.rmse } : { rmse };
}

const federated = (study: Study, options: Partial<Options>) => (seed: number, lab: Lab) =>
  score(study, options, seed, lab);

/** One site, one block and no knots is the exact Gaussian process, fitted by maximum likelihood. */
const exact = (study: Study, rows: number) =>
  federated(
    { ...study, sites: 1, trainingRows: rows, rounds: 10 },
    { knots: 0, blockRows: rows, ...FULL_STEPS },
  );

const published = 'none: the paper uses no real data';

const beatsOneSite = smaller(['federated', "exact, one site's size"], 'rmse', {
  claim: "The sites predict better than an exact GP on a subset of one site's size.",
  published,
});

export const california = defineExperiment({
  name: 'California housing: 600 rows split among 4 sites, 300 held out, 36 knots',
  realData: true,
  arms: {
    federated: federated(CALIFORNIA, { ...FULL_STEPS, knots: 36 }),
    independent: federated(CALIFORNIA, { ...FULL_STEPS, knots: 0 }),
    "exact, one site's size": exact(CALIFORNIA, 150),
  },
  claims: [
    beatsOneSite,
    smaller(['federated', 'independent'], 'rmse', {
      claim: 'They predict better than under the independence model.',
      published,
    }),
  ],
});

export const meuse = defineExperiment({
  name: 'Zinc by the Meuse: 116 rows split among 4 sites, 39 held out',
  realData: true,
  arms: {
    federated: federated(MEUSE, {}),
    "exact, one site's size": exact(MEUSE, 29),
    'exact, all rows': exact(MEUSE, 116),
  },
  claims: [
    beatsOneSite,
    smaller(['federated', 'exact, all rows'], 'rmse', {
      claim: 'Their error is within 10% of that of an exact GP on all the rows.',
      published,
      factor: 1.1,
    }),
  ],
});
