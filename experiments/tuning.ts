// The one search by which a method and its baselines get their rates.
import { type Metrics, spreadOf } from '@tabfed/core';
import { type Arm, type Lab, once } from './experiment.ts';

/** No reported run has this seed or a later one. */
export const FIRST_TUNING_SEED = 1001;
const FACTOR = 3;
const MOST_MOVES = 8;

type Setting<Key extends string> = Record<Key, number>;

interface Search<Key extends string> {
  /** More is better. Default: the accuracy. */
  score?(metrics: Metrics): number;
  /** How many seeds score each setting. */
  seeds?: number;
  /** The largest values that the options allow. */
  most?: Partial<Setting<Key>>;
}

/**
 * Walks a grid whose values are a factor of 3 apart, from `start`, until a step in neither direction of any option
 * scores better. So the best value lies inside the grid, unless the option itself ends there.
 */
export async function climb<Key extends string>(
  start: Setting<Key>,
  scoreOf: (setting: Setting<Key>) => Promise<number>,
  most: Search<Key>['most'] = {},
): Promise<Setting<Key>> {
  const keys = Object.keys(start) as Key[];
  const settingAt = (steps: number[]) =>
    Object.fromEntries(
      keys.map((key, k) => [
        key,
        Math.min(most[key] ?? Infinity, Number((start[key] * FACTOR ** steps[k]).toPrecision(2))),
      ]),
    ) as Setting<Key>;

  let centre = keys.map(() => 0);
  for (let move = 0; move <= MOST_MOVES; move++) {
    const places = [centre, ...centre.flatMap((step, k) => [-1, 1].map((by) => centre.with(k, step + by)))];
    const scores = await Promise.all(places.map((steps) => scoreOf(settingAt(steps))));
    const best = Math.max(...scores.filter((score) => !Number.isNaN(score)));
    if (best === -Infinity) break;
    if (scores[0] === best) return settingAt(centre);
    centre = places[scores.indexOf(best)];
  }
  throw new Error(`The search from ${JSON.stringify(start)} found no best setting.`);
}

/** An arm whose options are first chosen on validation rows and other seeds. It reports them beside its measures. */
export function tuned<Key extends string>(
  start: Setting<Key>,
  armWith: (setting: Setting<Key>) => Arm,
  { score = ({ accuracy }) => accuracy, seeds = 1, most }: Search<NoInfer<Key>> = {},
): Arm {
  const scoreIn = (lab: Lab) => async (setting: Setting<Key>) => {
    const runs = Array.from({ length: seeds }, (_, i) => armWith(setting)(FIRST_TUNING_SEED + i, lab));
    return spreadOf((await Promise.all(runs)).map(score)).mean;
  };
  const choose = once((lab) => climb(start, scoreIn(lab.validation), most));
  return async (seed, lab) => {
    const setting = await choose(lab);
    return { ...(await armWith(setting)(seed, lab)), ...setting };
  };
}
