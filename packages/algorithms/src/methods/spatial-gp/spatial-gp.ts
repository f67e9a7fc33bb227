import type { Server } from '@tabfed/contract';
import { defineMethod, everyone, extended, InputError, listed } from '@tabfed/contract';
import { at, type Matrix, tabulate } from '@tabfed/numerics';
import { type Atlas, reachOf } from './atlas.ts';
import { type Books, Exchange } from './exchange.ts';
import { coefficientsCsv, mapCsv, modelJson, ownMap, ownPredictions } from './files.ts';
import { frameOf } from './frame.ts';
import { type Parameters, processOf } from './model.ts';
import { type Options, options } from './options.ts';
import { drawModel, drawProgress, fitOf, scoreOf, type Trace } from './reports.ts';
import type { Stage } from './site.ts';
import { checkFrame, firstModel } from './start.ts';
import { fitTask, STAGES, surveyTask } from './tasks.ts';
import { fitCovariance, fitField, fitTrend, movingAverage, stalenessWeights } from './updates.ts';

const ROUNDS_BETWEEN_MAPS = 10;
const LONGEST_TRACE = 100;
/** Section 6.2. */
const DEFAULT_SHARE = 0.2;

export interface Fit {
  atlas: Atlas;
  /** The step of the cycle that fires next. */
  stage: Stage;
  books: Books;
  /** The parameters at the end of recent rounds, from the last back. */
  past: Parameters[];
  /** The first theta. */
  origin: Matrix;
  gradientNorm: number;
  trace: Trace;
}

/** Gives nothing if no site answered. */
async function survey(server: Server<Options>): Promise<Fit | null> {
  const frame = frameOf(server.encoding);
  checkFrame(frame);
  const surveyed = await server.aggregate(surveyTask, null, everyone(server));
  if (!surveyed) return null;

  const { places, regression } = surveyed;
  const model = firstModel({ places, regression }, server.options.knots);
  const typical = tabulate(model.coefficients.rows, 1, (term) => at(regression, term) / at(regression, 0));
  return {
    atlas: { frame, model, typical, reach: reachOf(places) },
    stage: 'field',
    books: { accounts: {}, latest: {} },
    past: [],
    origin: model.theta,
    gradientNorm: 0,
    trace: [],
  };
}

/** The settings in force. The first round waits for everyone, to fill the cache (Algorithm 1). */
function tuningOf({ options, roster, round }: Server<Options>) {
  const isSynchronous = options.schedule === 'synchronous';
  const sites = Math.max(1, roster.length);
  const waitsFor = isSynchronous
    ? sites
    : Math.min(sites, options.threshold ?? Math.ceil(DEFAULT_SHARE * sites));
  return {
    ...options,
    ...(isSynchronous && { correction: false, stalenessPower: 0, averagingWindow: 0 }),
    threshold: isSynchronous || round === 0 ? Infinity : waitsFor,
    // Remark 8.
    stepSize: options.stepSize ?? (0.5 * waitsFor) / sites,
  };
}

/** Algorithm 3, lines 23 to 31. */
function fire(fit: Fit, exchange: Exchange, server: Server<Options>): Fit {
  const { atlas, stage, past, origin } = fit;
  const tuning = tuningOf(server);
  const process = processOf(atlas.model, tuning);
  const rounds = exchange.replies(stage).map(({ round }) => round);
  const weights = stalenessWeights(rounds, { round: server.round, gradientNorm: fit.gradientNorm }, tuning);

  function solveStage(): Partial<Parameters> & { gradientNorm?: number } {
    if (stage === 'covariance')
      return fitCovariance(process, exchange.replies(stage), weights, { ...tuning, origin });
    const sites = exchange.replies(stage).map(({ quantities }) => quantities);
    return stage === 'field' ? fitField(process, sites, weights) : fitTrend(sites, weights);
  }
  const { gradientNorm = fit.gradientNorm, ...update } = solveStage();
  const model = { ...atlas.model, ...movingAverage(update, past, tuning.averagingDecay) };
  exchange.markUsed(stage);
  return {
    ...fit,
    atlas: { ...atlas, model },
    stage: STAGES[(STAGES.indexOf(stage) + 1) % STAGES.length],
    past: stage === 'covariance' ? [model, ...past].slice(0, tuning.averagingWindow) : past,
    gradientNorm,
  };
}

function report(fit: Fit, exchange: Exchange, server: Server<Options>): Fit {
  const metrics = fitOf(fit.atlas, exchange, server);
  server.report({ ...scoreOf(fit.atlas, exchange, server), ...metrics });
  const trace = extended(fit.trace, { x: server.time, metrics }, LONGEST_TRACE);
  drawProgress(fit.atlas, trace, exchange, server);
  return { ...fit, trace };
}

const ask = (stage: Stage, { model }: Atlas, { round }: Server<Options>) => ({ stage, round, model });

function begun(atlas: Atlas | null | undefined): Atlas {
  if (!atlas) throw new InputError('There is no model until the sites have answered.');
  return atlas;
}

/** A round is one cycle of three steps: the field at the knots, the covariates' coefficients, the covariance. */
export const spatialGp = defineMethod<Options, { fit: Fit | null }, Atlas | null>({
  id: 'spatial-gp',
  title: 'Spatial Gaussian process',
  summary:
    'For sites that measure one quantity at different places: a shared map with its uncertainty, not held up by slow sites.',
  caution:
    'In our tests on similar devices, the asynchronous schedule was no faster than the synchronous one.',
  paper: {
    citation: 'Shi, Abdulah, Sun and Genton 2025, Scalable Asynchronous Federated Modeling for Spatial Data',
    url: 'https://arxiv.org/abs/2510.01771',
  },
  options,
  defaultRounds: 100,
  sumsOnlyDefaults: { schedule: 'synchronous', sumsOnly: true },
  needs: { data: 'table', target: 'number', coordinates: true },
  tasks: [surveyTask, fitTask],

  refusal({ declaration }) {
    if (declaration.kind !== 'table') return;
    if (declaration.coordinates?.length !== 2)
      return 'data.coordinates: a map needs two columns in one unit, such as easting and northing.';
    const texts = declaration.columns.filter(({ type }) => type === 'text').map(({ name }) => `"${name}"`);
    if (texts.length > 0)
      return `data: free text cannot be a covariate. List ${listed(texts)} in data.ignore.`;
  },

  init: () => ({ fit: null }),

  async step({ fit: before }, server) {
    if (!before) return { fit: await survey(server) };
    const exchange = new Exchange(before.books, server);
    let fit = before;
    if (await exchange.collect(fit.stage, tuningOf(server).threshold)) {
      fit = fire(fit, exchange, server);
      if (before.stage === 'covariance') {
        server.completeRound();
        exchange.evict();
        fit = report(fit, exchange, server);
        if (server.round % ROUNDS_BETWEEN_MAPS === 1) drawModel(fit.atlas, server);
      }
    }
    exchange.broadcast(ask(fit.stage, fit.atlas, server));
    return { fit: { ...fit, books: exchange.books } };
  },

  /** Step 1 once more with everyone, so that the map, the likelihood and the score are those of the final parameters. */
  async conclude({ fit }, server) {
    if (!fit) return { fit };
    const exchange = new Exchange(fit.books, server);
    await exchange.poll(ask('field', fit.atlas, server));
    const sites = exchange.replies('field').map(({ quantities }) => quantities);
    if (sites.length === 0) return { fit };
    const { model } = fit.atlas;
    const field = fitField(processOf(model, server.options), sites, Array(sites.length).fill(1));
    const atlas = { ...fit.atlas, model: { ...model, ...field } };
    if (server.holdOut > 0) await exchange.poll(ask('trend', atlas, server));
    drawModel(atlas, server);
    return { fit: report({ ...fit, atlas }, exchange, server) };
  },

  result: ({ fit }) => fit?.atlas ?? null,

  outputs: {
    'model.json': {
      description: 'The covariance, the coefficients and the field at the knots',
      write: ({ fit }, run) => modelJson(begun(fit?.atlas), run.options),
    },
    'map.csv': {
      description: 'The predicted mean and its uncertainty on a grid',
      write: ({ fit }, run) => mapCsv(begun(fit?.atlas), run.options),
    },
    'coefficients.csv': {
      description: "Each covariate's effect",
      write: ({ fit }) => coefficientsCsv(begun(fit?.atlas)),
    },
  },

  local: {
    predict: { label: 'Predict my rows', run: (atlas, client) => ownPredictions(begun(atlas), client) },
    map: { label: 'Make my map', run: (atlas, client) => ownMap(begun(atlas), client) },
  },
});
