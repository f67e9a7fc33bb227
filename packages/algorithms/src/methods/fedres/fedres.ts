import type { Arrival, RunContext, Server } from '@tabfed/contract';
import {
  ALL_CLIENTS,
  defineMethod,
  describeScore,
  everyone,
  InputError,
  judged,
  type ReplyOf,
  whoeverIsOnline,
} from '@tabfed/contract';
import { currentModels, learnTask, pieceOf, totalsOf } from './client.ts';
import { modelFile } from './model-file.ts';
import { type Options, options, rowsPerTick, schemeNames, ticksOf } from './options.ts';
import { refusal } from './refusal.ts';
import {
  type Curve,
  curvePicture,
  type Site,
  scorePicture,
  sitesCsv,
  sitesPicture,
  withPoint,
} from './reports.ts';
import { schemesOf } from './schemes.ts';
import {
  figureOf,
  inUserUnits,
  measureOf,
  named,
  predictionsOn,
  type Score,
  scoreOn,
  scoreTask,
} from './scoring.ts';
import { absorb, type Contribution, type Progress, startOf } from './server.ts';

interface State {
  /** By scheme. */
  progress: Progress[];
  /** In one request. */
  ticks: number;
  /** Of all clients together. */
  ticksTaken: number;
  scores: Curve;
  rewards: Curve;
  sites: Site[];
}

/** By scheme, what was asked and what came back. */
interface Lesson {
  slot: number;
  request: Contribution['request'][];
  reply: Contribution['reply'][];
}

const versionsOf = ({ progress }: State) => progress.map(({ versions }) => versions);
const latestOf = (state: State) =>
  versionsOf(state).map((versions) => pieceOf(versions, state.ticks - 1, state.ticks).slice());

function learn(state: State, lessons: Lesson[], run: RunContext<Options>, clients = lessons.length): State {
  const progress = schemesOf(run).map((scheme, s) => {
    const contributions = lessons.map(({ slot, request, reply }) => ({
      slot,
      request: request[s],
      reply: reply[s],
    }));
    return absorb(scheme, state.ticks, state.progress[s], contributions);
  });
  return { ...state, progress, ticksTaken: state.ticksTaken + clients * state.ticks };
}

const lessonOf = (
  { client, request, reply }: Arrival<Lesson['request'], ReplyOf<typeof learnTask.fields>>,
  run: RunContext<Options>,
): Lesson => ({ slot: client.slot, request, reply: totalsOf(reply, run) });

/** Equation 8 on one clock. A client that is absent has a loss of zero (Section 2). */
async function roundInStep(state: State, server: Server<Options>): Promise<State | undefined> {
  const [request, lessons]: [Lesson['request'], Lesson[]] = [versionsOf(state), []];
  const sendsRows = server.options.upload === 'rows';
  const all = await server.aggregate(learnTask, request, everyone(server), {
    onReply: (arrival) => sendsRows && lessons.push(lessonOf(arrival, server)),
  });
  if (!all) return;
  const total = { slot: ALL_CLIENTS, request, reply: totalsOf(all, server, all.cohortSize) };
  return learn(state, sendsRows ? lessons : [total], server, all.cohortSize);
}

/** Each reply counts as it comes, and its sender gets the model that includes it. A round has as many as there are clients. */
async function roundWithoutWaiting(before: State, server: Server<Options>): Promise<State | undefined> {
  const queue = server.queue(learnTask);
  let state = before;
  for (let missing = server.roster.length; missing > 0; ) {
    for (const client of queue.free()) queue.send(client, versionsOf(state), server.options.deadlineSeconds);
    if (queue.isDry()) return state === before ? undefined : state;
    const arrival = await queue.next();
    if (!arrival) continue;
    state = learn(state, [lessonOf(arrival, server)], server);
    missing--;
  }
  return state;
}

/** The run's own scheme goes by the plain name of the metric. */
function reportEach(name: string, figures: number[], server: Server<Options>): void {
  for (const [s, scheme] of schemeNames(server.options).entries())
    server.report(named(s > 0 ? scheme : undefined, name, figures[s]));
}

/** On each row before it was learnt from, as a mean since the start: the first term of the regret (Equations 1 and 11). */
function reportOnline(state: State, server: Server<Options>): State {
  const { options, round } = server;
  // The clients have withheld their errors and rewards.
  if (Number.isNaN(state.progress[0].tally.squaredError)) return state;
  const losses = state.progress.map(({ tally }) => inUserUnits(tally.squaredError, server));
  server.report({ onlineLoss: losses[0] / (state.ticksTaken * options.batchSize) });
  if (!options.exploreEvery) return state;
  const figures = state.progress.map(({ tally }) => tally.reward / (state.ticksTaken * rowsPerTick(options)));
  const rewards = withPoint(state.rewards, { x: round * state.ticks, figures });
  reportEach('reward', figures, server);
  server.draw('rewards', curvePicture(rewards, 'Mean reward', options));
  return { ...state, rewards };
}

/** The operator's rows belong to no client, so only the shared model can be scored on them. */
function reportTest(state: State, server: Server<Options>): void {
  if (!server.test) return;
  const [scheme] = schemesOf(server);
  const models = {
    scheme,
    shared: scheme.sharedModel(latestOf(state)[0]),
    own: scheme.rule.client.layout.read().weights,
  };
  server.report(named('shared', measureOf(server), figureOf(scoreOn(server.test, models, server), server)));
}

async function reportHeldOut(state: State, server: Server<Options>): Promise<State> {
  const { holdOut, round } = server;
  if (holdOut === 0) return state;
  const figuresOf = (scores: Score[]) => scores.map((score) => figureOf(score, server));
  const sites: Site[] = [];
  const all = await server.aggregate(scoreTask, latestOf(state), whoeverIsOnline(server), {
    onReply({ client: { slot }, reply: { schemes } }) {
      if (schemes[0].rows > 0) sites.push({ slot, rows: schemes[0].rows, figures: figuresOf(schemes) });
    },
  });
  if (!all?.schemes[0].rows) return state;

  const figures = figuresOf(all.schemes);
  const scores = withPoint(state.scores, { x: round * state.ticks, figures });
  reportEach(measureOf(server), figures, server);
  // Sites send no counts of classes, so only a number has a constant guess: the spread of the training rows.
  if (measureOf(server) === 'rmse') server.report({ constantRmse: Math.sqrt(inUserUnits(1, server)) });
  server.draw('scores', scorePicture(scores, server));
  const gains = sitesPicture(sites, server);
  if (gains) server.draw('sites', gains);
  return { ...state, scores, sites };
}

async function evaluate(state: State, server: Server<Options>): Promise<State> {
  if (server.options.evaluateEvery === 0) return state;
  reportTest(state, server);
  return reportHeldOut(state, server);
}

/** A prediction is the sum of a shared linear model and the client's private one. */
const learning = defineMethod<Options, State, Float64Array[]>({
  id: 'fedres',
  title: 'FedRes',
  summary:
    'For sites that differ and have few rows each: all learn one shared model, and each a private correction to it.',
  caution:
    "In our tests it trailed each site alone when the sites' tasks had little in common. Keep Compare on to see what yours gain.",
  paper: {
    citation: 'Agarwal, Langford and Wei 2020, Federated Residual Learning',
    url: 'https://arxiv.org/abs/2003.12880',
  },
  options,
  defaultRounds: 200,
  sumsOnlyDefaults: { synchronous: true, upload: 'sums' },
  needs: { data: 'table', target: 'any' },
  personalises: true,
  refusal,
  tasks: [learnTask, scoreTask],

  init(server) {
    const ticks = ticksOf(server.options);
    const progress = schemesOf(server).map((scheme) => startOf(scheme, ticks));
    return { progress, ticks, ticksTaken: 0, scores: [], rewards: [], sites: [] };
  },

  async step(before, server) {
    const { synchronous, evaluateEvery } = server.options;
    const after = await (synchronous ? roundInStep : roundWithoutWaiting)(before, server);
    if (!after) return before;
    server.completeRound();
    const state = reportOnline(after, server);
    return server.round % evaluateEvery === 0 ? evaluate(state, server) : state;
  },
  conclude: evaluate,

  result: latestOf,
  outputs: {
    'shared-model.json': {
      description: 'The shared model, with the columns that it sees',
      write(state, run) {
        const [scheme] = schemesOf(run);
        return modelFile({ scheme, shared: scheme.sharedModel(latestOf(state)[0]) }, run);
      },
    },
    'sites.csv': {
      description: "Each site's held-out score",
      write: ({ sites }, run) => new TextEncoder().encode(sitesCsv(sites, run)),
    },
  },
  local: {
    save: {
      label: 'Save my model',
      async run(latest, client) {
        const [models] = currentModels(latest, client);
        if (!models.hasLearnt)
          throw new InputError('You have no private model yet. Take part in a round first.');
        const score = scoreOn(client.heldOut, models, client);
        const figure = describeScore({ [measureOf(client)]: figureOf(score, client) });
        return {
          text: `The shared model and your private one.${score.rows > 0 ? ` On your held-out rows: ${figure}.` : ''}`,
          files: [{ name: 'my-model.json', bytes: modelFile(models, client) }],
        };
      },
    },
  },
});

export const fedres = judged(learning, {
  ranksOnly: true,
  model: scoreTask.request,
  modelIn: latestOf,
  onHeldOut: (latest, client) => predictionsOn(client.heldOut, currentModels(latest, client)[0], client),
});
