import type { Metrics, RunContext, Server } from '@tabfed/contract';
import { seriesOf } from '@tabfed/contract';
import { designFor, layoutOf } from './layout.ts';
import type { Options } from './options.ts';
import type { Verdict } from './scores.ts';
import { relativeGap } from './servers.ts';
import { type State, sitesAt, variantsOf } from './state.ts';

const MOST_LINKS = 200;
/** Around one server. */
const MOST_MEMBERS = 30;
const ON_FITTED_ROWS =
  'These scores are on the rows that were fitted, which flatters a model that shares less. Give the run a test set to compare fairly.';

/** The one metric that the variants are compared by. */
export function headlineOf(run: RunContext<Options>) {
  if (run.options.reference) return { metric: 'deviationDb', label: 'Deviation from the reference (dB)' };
  return designFor(run).target.classes
    ? { metric: 'accuracy', label: 'Accuracy' }
    : { metric: 'rmse', label: 'RMSE' };
}

/** Each edge, with the relative distance between the models at its ends. */
export const linksOf = ({ lanes: [{ models }] }: State, run: RunContext<Options>) =>
  layoutOf(run).edges.map(([from, to]) => ({ from, to, value: relativeGap(models[from], models[to]) }));

export function drawNetwork(state: State, server: Server<Options>): void {
  const { servers, clusters } = layoutOf(server);
  const membersOf = (home: number) =>
    sitesAt(state, { server: home })
      .slice(0, MOST_MEMBERS)
      .map(({ cluster }) => cluster)
      .sort((a, b) => a - b);
  server.draw('network', {
    kind: 'network',
    title: 'Servers and their clients',
    caption: `Each server shows up to ${MOST_MEMBERS} clients, by cluster. The servers are logical: all run in this coordinator, which sees what any of them does.`,
    groups: clusters,
    hubs: servers.map((name, home) => ({ name, members: membersOf(home) })),
    links: linksOf(state, server)
      .sort((a, b) => b.value - a.value)
      .slice(0, MOST_LINKS),
    valueLabel: 'Disagreement',
  });
}

export function drawScores({ lanes }: State, verdicts: Verdict[], server: Server<Options>): void {
  if (verdicts.length === 0) return;
  const { metric, label } = headlineOf(server);
  const titles = variantsOf(server.options).map(({ title }) => title);
  const isOnFittedRows = !server.options.reference && !server.testRows && server.holdOut === 0;
  const caption = isOnFittedRows ? ON_FITTED_ROWS : undefined;
  // With one variant, the dashboard's own curves say the same.
  if (lanes.length > 1) {
    server.draw('variants', {
      kind: 'lines',
      title: 'Beside the baselines',
      caption,
      xLabel: 'Round',
      yLabel: label,
      series: lanes.map(({ trace }, i) => seriesOf(titles[i], trace, ({ score }) => score)),
    });
  }
  const valueIn = (metrics: Metrics) => metrics[metric] ?? NaN;
  server.draw('clusters', {
    kind: 'bars',
    title: 'Score by cluster',
    caption,
    xLabel: 'Cluster',
    yLabel: label,
    groups: layoutOf(server).clusters,
    series: verdicts.map(({ byCluster }, i) => ({ name: titles[i], values: byCluster.map(valueIn) })),
  });
}

export function drawSpending({ spending }: State, server: Server<Options>): void {
  const { privacy } = server.options;
  if (!privacy) return;
  server.draw('privacy', {
    kind: 'lines',
    title: 'Privacy spent',
    caption: `By the client that has spent most, at δ = ${privacy.delta}. A simulation's noise is seeded, and so not private.`,
    xLabel: 'Round',
    yLabel: 'ε',
    series: [seriesOf('Spent', spending, ({ epsilon }) => epsilon)],
    guides: [{ name: 'Budget', from: [0, privacy.epsilon], to: [server.round, privacy.epsilon] }],
  });
}
