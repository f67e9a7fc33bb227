import type { Options } from '@tabfed/algorithms/src/methods/afedpg/options.ts';
import { bounded, smaller } from '../claims.ts';
import { type Arm, defineExperiment, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';

const SOLVED_AT = 475;
/** A run that never solves the task counts with this many. */
const MOST_EPISODES = 1500;

/** Speeds are evenly spread, the slowest taking four times as long as the fastest (Section 6.2). */
function untilSolved(agents: number, options: Partial<Options> = {}): Arm {
  const episodesPerUpdate = options.synchronous ? agents : 1;
  const devices = Array.from({ length: agents }, (_, i) => ({
    slowness: 1 + (3 * i) / Math.max(1, agents - 1),
  }));
  const armWith =
    (rates: Partial<Options>): Arm =>
    async (seed, lab) => {
      const { metrics, seconds } = await lab.simulate({
        method: 'afedpg',
        seed,
        data: { clients: agents },
        simulation: { devices },
        stop: { rounds: Math.round(MOST_EPISODES / episodesPerUpdate) },
        options: { ...options, ...rates, evaluateEvery: 24 / episodesPerUpdate },
      });
      const { episodesPerAgent, meanReturn } = metrics;
      return { episodesPerAgent, milliseconds: 1000 * seconds, solved: Number(meanReturn >= SOLVED_AT) };
    };
  // The episodes that a solution takes vary widely, so several seeds score a setting.
  return tuned({ stepSize: 0.2, gradientWeight: 0.3 }, armWith, {
    score: ({ episodesPerAgent }) => -Math.log(episodesPerAgent),
    seeds: 3,
    most: { gradientWeight: 1 },
  });
}

const cartPole = defineExperiment({
  name: 'CartPole until solved, a linear policy, agents 1 to 4 times as slow as the fastest',
  arms: {
    AFedPG: untilSolved(4),
    FedPG: untilSolved(4, { synchronous: true }),
    'no lookahead': untilSolved(4, { lookahead: false }),
    '1 agent': untilSolved(1),
  },
  claims: [
    smaller(['AFedPG', 'FedPG'], 'milliseconds', {
      claim: 'With 4 agents, AFedPG solves the task in less simulated time than synchronous FedPG.',
      published: 'much less time (Figure 4, MuJoCo); 2.08 times less at these speeds (Table 1)',
      headline: true,
    }),
    smaller(['AFedPG', '1 agent'], 'episodesPerAgent', {
      claim: 'Each of 4 agents plays under half the episodes that one alone needs.',
      published: 'samples for each agent fall as 1 / N (Table 1, Figure 3)',
      factor: 0.5,
    }),
    smaller(['AFedPG', 'no lookahead'], 'episodesPerAgent', {
      claim: 'The lookahead saves episodes.',
      published: 'vanilla does not perform satisfactorily (Section 6.2, Figure 4)',
    }),
  ],
});

const byDefault =
  (environment: Options['environment']): Arm =>
  async (seed, lab) => ({
    meanReturn: (await lab.simulate({ method: 'afedpg', seed, options: { environment } })).metrics.meanReturn,
  });

const reaches = (name: string, over: number, meaning: string) =>
  bounded([name], 'meanReturn', {
    claim: `On ${name} the defaults reach a return above ${over}.`,
    published: `none: this is a target of Tabfed. ${meaning}`,
    over,
  });
const SOLVED = "It is Gymnasium's threshold.";

const defaults = defineExperiment({
  name: 'Default options, 4 equal agents, until solved or for 3,000 episodes',
  arms: {
    CartPole: byDefault('cartpole'),
    Acrobot: byDefault('acrobot'),
    Pendulum: byDefault('pendulum'),
    MountainCar: byDefault('mountain-car'),
  },
  claims: [
    reaches('CartPole', SOLVED_AT, SOLVED),
    reaches('Acrobot', -100, SOLVED),
    reaches('MountainCar', 90, SOLVED),
    reaches('Pendulum', -600, 'A random policy gets about -1,200.'),
  ],
});

export const afedpg: Reproduction = (size) => ({
  seeds: 10,
  experiments: size([cartPole], [cartPole, defaults]),
});
