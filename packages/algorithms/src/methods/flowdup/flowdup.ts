import { chosenOptimiser, counted, definePersonalLearner, everyone } from '@tabfed/contract';
import { askForFlags, cohortOf, type Flags, labelledOnly } from './cohort.ts';
import { type Generator, generate } from './generation.ts';
import { hypernetworkOf } from './hypernetwork.ts';
import { type Options, options } from './options.ts';
import { drawEmbeddings, hypernetworkZip, reportScores, type Trace } from './reports.ts';
import { embeddingTask, labelsTask, scoreTask, sharesEmbeddings, trainTask } from './tasks.ts';

const ROUNDS_BETWEEN_ASKING = 50;

interface State {
  generator: Generator;
  /** The server optimiser's. */
  memory: unknown;
  flags: Flags;
  trace: Trace;
}

/** Algorithm 1. What is trained is not a model, but a network that makes one from any client's rows. */
export const flowdup = definePersonalLearner<Options, State, Generator>({
  id: 'flowdup',
  title: 'FLOWDUP',
  summary:
    'For clients of whom many have no labels: each, a newcomer too, turns its own unlabelled rows into a personal model in one pass.',
  paper: {
    citation:
      'Zakerinia, Scott and Lampert 2025, Federated Learning with Unlabeled Clients: Personalization Can Happen in Low Dimensions',
    url: 'https://arxiv.org/abs/2505.15579',
  },
  options,
  defaultRounds: 200,
  needs: { deployment: true },
  labelsOptional: true,
  tasks: [labelsTask, trainTask, scoreTask, embeddingTask],

  init(server) {
    const { random, options } = server;
    const weights = hypernetworkOf(server).initialise(random);
    const generator = { seed: random.uint32(), start: server.initialWeights(), weights };
    return { generator, memory: chosenOptimiser.init(options, weights.length), flags: {}, trace: [] };
  },

  async update(before, server) {
    const { generator, memory } = before;
    const { roster, options, random } = server;
    const flags = await askForFlags(before.flags, server);
    const state = { ...before, flags };
    const clients = cohortOf(roster, flags, options, random);
    if (clients.length === 0) {
      await server.awaitNewRoster(
        `A round needs a client with labels, and none of the ${roster.length} online has any.`,
      );
      return { state: { ...state, flags: labelledOnly(flags) } };
    }

    const update = await server.aggregate(trainTask, generator, everyone(server, clients), {
      onReply({ client, reply }) {
        flags[client.slot] = reply.loss !== undefined;
      },
    });
    if (!update) return { state };
    const { delta, loss } = update;
    // The regulariser alone would only pull every model toward the centre. All are asked again who has labels.
    if (loss === undefined) return { state: { ...state, flags: {} } };

    const step = chosenOptimiser.step(options, delta, memory);
    const weights = generator.weights.slice();
    for (let i = 0; i < weights.length; i++) weights[i] += step[i];
    const kept = (server.round + 1) % ROUNDS_BETWEEN_ASKING === 0 ? labelledOnly(flags) : flags;
    return {
      state: { ...state, flags: kept, generator: { ...generator, weights } },
      round: { trainLoss: loss },
    };
  },

  async score(state, server) {
    if (sharesEmbeddings(server.options)) await drawEmbeddings(state.generator, server);
    return { ...state, trace: await reportScores(state.generator, state.trace, server) };
  },

  result: ({ generator }) => generator,

  async modelFor(generator, client) {
    const rows = client.deployment ?? client.examples;
    const origin =
      client.options.algorithm === 'flowdup'
        ? `Your model was made from ${counted(rows.count, 'row')} of yours, without labels or training.`
        : 'This is the model that all share.';
    return { weights: await generate(generator, rows, client), origin };
  },

  outputs: {
    'hypernetwork.zip': {
      description: 'The hypernetwork, with the starting model and the seed of the subspace',
      write: ({ generator }, run, runFile) => hypernetworkZip(generator, run, runFile),
    },
  },
});
