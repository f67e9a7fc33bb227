import type { RunTerms } from '@tabfed/contract';
import { hasNumberTarget } from '@tabfed/contract';
import type { Options } from './options.ts';

/** One of the models that a run trains. */
export interface Variant {
  title: string;
  algorithm: Options['algorithm'];
  /** gamma and alpha, which only WAFL reads. */
  cost: number;
  rate: number;
}

const BASELINES = { fedpgd: 'FedPGD', fedfgsm: 'FedFGSM', fedavg: 'FedAvg' } as const;

/** The run's own, and then any that it is compared with. */
export function variantsOf({ options, declaration }: RunTerms<Options>): Variant[] {
  // A squared error has no worst case unless gamma outweighs the model's slope.
  const gamma = options.transportCost ?? (hasNumberTarget(declaration) ? 2 : 0.25);
  const variant = (algorithm: Variant['algorithm'], cost = gamma): Variant => ({
    title: algorithm === 'wafl' ? `WAFL, γ = ${Number(cost.toPrecision(3))}` : BASELINES[algorithm],
    algorithm,
    cost,
    // Another cost keeps the given rate's share of the longest stable step.
    rate: options.ascentRate ? options.ascentRate * (gamma / cost) : Math.min(1, 1 / (2 * cost)),
  });
  const own = variant(options.algorithm);
  const all = [
    ...[gamma / 10, gamma, gamma * 10].map((cost) => variant('wafl', cost)),
    ...(['fedpgd', 'fedfgsm', 'fedavg'] as const).map((algorithm) => variant(algorithm)),
  ];
  return [own, ...all.filter(({ title }) => options.compare && title !== own.title)];
}

export function unfitAscent(run: RunTerms<Options>): string | undefined {
  if (run.options.distance === 'squared' && variantsOf(run).some(({ cost, rate }) => cost * rate >= 1))
    return 'options.ascentRate: the ascent would diverge. Keep it below 1 / transportCost.';
}
