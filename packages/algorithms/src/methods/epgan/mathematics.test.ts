import { customModel, predict, startBackend, tf, valueAndGradients } from '@tabfed/compute';
import { seededRandom } from '@tabfed/core';
import { gap } from '@tabfed/engine/testing';
import { frechetDistance } from '@tabfed/experiments/epgan/frechet.ts';
import { vectorOf } from '@tabfed/numerics/src/matrix.ts';
import { beforeAll, describe, expect, test } from 'vitest';
import { coverageOf } from './coverage.ts';
import { samplerOf, withPresentHead } from './local-game.ts';
import { coverLoss, discriminatorLoss, generatorLoss, gradientPenalty } from './losses.ts';
import { makeNetworks } from './networks.ts';
import { options } from './options.ts';
import { gaussianAt, KNOTS, layoutOf, priorGradients, productOf, siteOf } from './prior.ts';
import { logMoment, siteFactor, tilted } from './propagation.ts';

beforeAll(() => startBackend('wasm'));

const closeTo = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));

function byQuadrature(d, { mean, variance }) {
  let sum = 0;
  for (let z = -9; z < 9; z += 0.05)
    sum += Math.exp((-z * z) / 2) / (1 + Math.exp(-mean - z * Math.sqrt(variance))) ** d;
  return Math.log((0.05 * sum) / Math.sqrt(2 * Math.PI));
}

describe('one weight', () => {
  const cavity = { mean: 0.5, variance: 1 };

  test('a worked update', () => {
    const moments = [1, 2, 3].map((d) => Math.exp(logMoment(d, { mean: 1, variance: 4 })));
    expect(moments).toEqual(closeTo([0.651056, 0.519548, 0.442021]));
    expect(Object.values(tilted(cavity, 2))).toEqual(closeTo([0.903985, 0.692145]));
    expect(Object.values(siteFactor(cavity, 2))).toEqual(closeTo([0.444784, 0.806064]));
  });

  test('with exact moments of the sigmoid, the update is exact', () => {
    expect(Object.values(tilted(cavity, 2, byQuadrature))).toEqual(closeTo([0.93382, 0.682048]));
  });

  test.each([
    [1, 0.011],
    [2, 0.028],
    [3, 0.039],
  ])('equation 8 for the power %i errs by under %f', (d, bound) => {
    const errors = [0, 1, 2, 3, 4].flatMap((variance) =>
      Array.from({ length: 33 }, (_, i) => ({ mean: i / 2 - 8, variance })).map((product) =>
        Math.abs(Math.exp(logMoment(d, product)) - Math.exp(byQuadrature(d, product))),
      ),
    );
    expect(Math.max(...errors)).toBeLessThan(bound);
  });

  test('f = 0 says nothing, and an extreme f still leaves a proper factor', () => {
    expect(tilted(cavity, 0)).toEqual(cavity);
    expect(siteFactor(cavity, 0)).toEqual({ precision: 0, shift: 0 });
    for (const f of [-100, 100]) {
      const { precision, shift } = siteFactor({ mean: 2, variance: 0.01 }, f);
      expect(precision >= 0 && Number.isFinite(precision + shift)).toBe(true);
    }
  });
});

test('four sites with f = 1 settle, and the variance does not go on shrinking', () => {
  let sites = [];
  const priors = Array.from({ length: 30 }, () => {
    sites = Array(4).fill(siteOf(productOf(sites.slice(1)), 1));
    return Object.values(gaussianAt(productOf(sites), KNOTS >> 1));
  });
  expect(priors[9]).toEqual(closeTo([1.076969, 0.600246], 4));
  expect(priors[29]).toEqual(closeTo([1.076969, 0.600246]));
});

test('the grid gives the slopes of equation 46, worked weight by weight, for two generators', () => {
  // Two weights of each generator's own, and one that they share.
  const first = Float32Array.of(0.31, -0.9, 0.11, -0.5, 0.77);
  const [centres, times] = [
    [0.21, -0.7, 0.21, -0.7, 0.77],
    [1, 1, 1, 1, 2],
  ];
  const others = [0.8, -1.5];
  function loss(all) {
    const [weights, f, logits] = [all.slice(0, 5), all.slice(5, 7), all.slice(7)];
    const terms = f.map((own, j) =>
      weights.reduce((sum, weight, i) => {
        const { mean, variance } = tilted(tilted({ mean: centres[i], variance: 1 }, others[j]), own);
        return sum - times[i] * ((weight - mean) ** 2 / (2 * variance) + Math.log(variance) / 2);
      }, logits[j]),
    );
    const logSum = (values) => Math.log(values.reduce((sum, value) => sum + Math.exp(value), 0));
    return logSum(logits) - logSum(terms);
  }
  const all = [0.5, -1, 0.25, 0, 0.5, -0.6, 1.2, 0.3, -0.2];
  const exact = all.map(
    (value, i) => (loss(all.with(i, value + 1e-5)) - loss(all.with(i, value - 1e-5))) / 2e-5,
  );
  const cavities = others.map((f) => productOf([siteOf(productOf([]), f)]));
  const slopes = priorGradients(
    Float32Array.from(all.slice(0, 5)),
    layoutOf(first, 4, 2),
    cavities,
    all.slice(5, 7),
    all.slice(7),
  );
  expect(gap([...slopes.byWeight, ...slopes.byF, ...slopes.byLogit], exact)).toBeLessThan(1e-3);
});

test('the losses of worked scores, the second of which is padding', () =>
  tf.tidy(() => {
    const [scores, made] = [tf.tensor([[0.5], [9], [0.25], [-0.75]]), tf.tensor([[0.25], [-0.75]])];
    const values = ['leastSquares', 'wasserstein'].flatMap((loss) => [
      discriminatorLoss(scores, 1, loss),
      generatorLoss(made, loss),
    ]);
    expect(values.map((value) => value.arraySync())).toEqual([0.5625, 1.8125, -0.75, 0.25]);
  }));

test('the gradient penalty of a linear critic, and its own gradient', () =>
  tf.tidy(() => {
    const critic = customModel({}, { w: [2, 1] }, ({ w }, x) => tf.matMul(x, w));
    const batch = { inputs: tf.ones([4, 2]), parameters: [tf.tensor([[3], [4]])] };
    const { value, gradients } = valueAndGradients(
      () => gradientPenalty(critic, batch, seededRandom(1)),
      batch.parameters,
    );
    expect([value.arraySync(), ...gradients[0].dataSync()]).toEqual(closeTo([160, 48, 64], 3));
  }));

test('the discriminator of images is centred on grey, and its units leak', async () => {
  const encoding = { kind: 'images', height: 1, width: 1, channels: 1 };
  const { discriminator } = makeNetworks({ options: options.parse({ width: 1, heads: 1 }), encoding });
  const [weights, features] = [Float32Array.of(1, 0, 1, 0, 1, 0), Float32Array.of(0, 0.5, 1)];
  const scores = await predict(discriminator, weights, { count: 3, width: 1, features });
  expect([...scores]).toEqual(closeTo([-0.04, 0, 1]));
});

test('the past head is the mean over heads and refreshes', () => {
  const shape = { features: 1, heads: 2 };
  const first = withPresentHead(undefined, Float32Array.of(9, 1, 3, 0, 2), shape);
  expect(withPresentHead(first, Float32Array.of(9, 4, 4, 1, 1), shape)).toEqual({
    head: Float32Array.of(3, 1),
    count: 2,
  });
});

test("SGHMC's noise gives the velocity the variance 2αη", () => {
  const { optimiser, noise } = samplerOf({ sampler: 'sghmc', friction: 0.25 }, 0.01, 100);
  expect([optimiser.momentum, (0.01 * noise) ** 2]).toEqual(closeTo([0.75, (2 * 0.25 * 0.01) / 100], 12));
});

test('coverage and the Fréchet distance of worked points', async () => {
  const rows = {
    count: 20,
    width: 1,
    features: Float32Array.from({ length: 20 }, (_, i) => i),
    targets: new Int32Array(20),
  };
  // Rows 7 to 12 reach 9.5, since a fifth neighbour is 3 away.
  expect(await coverageOf(Float32Array.of(9.5, 40), rows, seededRandom(1))).toEqual({
    share: 0.5,
    coverage: 0.3,
  });
  expect(frechetDistance(vectorOf([-1, 0, 1]), vectorOf([-1, 2, 5]))).toBeCloseTo(4 + 4, 9);
});

test('each real row pulls on its nearest sample alone', () => {
  const made = tf.tensor([0, 0, 4, 0, 9, 9], [3, 2]);
  const real = tf.tensor([1, 0, 0, 2, 5, 1], [3, 2]);
  const { value, gradients } = valueAndGradients(() => coverLoss(made, real), [made]);
  expect(value.dataSync()[0]).toBeCloseTo((1 + 4 + 2) / 6, 5);
  expect([...gradients[0].dataSync()]).toEqual(closeTo([-2, -4, -2, -2, 0, 0].map((slope) => slope / 6)));
});
