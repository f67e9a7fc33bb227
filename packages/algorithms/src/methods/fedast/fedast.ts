import {
  defineMethod,
  describeOwnScore,
  evaluateTask,
  InputError,
  layersZip,
  listed,
  type Server,
} from '@tabfed/contract';
import { allocate, budgetOf, reallocateIfDue } from './allocation.ts';
import { fileStem, outputs } from './files.ts';
import { checkParts, type Options, options, refusal } from './options.ts';
import { drawPictures } from './pictures.ts';
import { ask, candidatesFor, isDry, openFor, queueOf, receive, train } from './requests.ts';
import { applyBuffer, applyBuffers, review, score } from './rounds.ts';
import { isUnfinished, type State } from './state.ts';
import { synchronousRound } from './synchronous.ts';

/** The largest K of line 13: a model below its share grows by one request for each update. */
const MOST_SENT_FOR_AN_UPDATE = 2;

/** Lines 4 and 13: up to `most` requests for model `m`, within its share and within the budget of all. */
function topUp(state: State, server: Server<Options>, m: number, most = Infinity): void {
  const lacking = state.parts[m].share.requests - openFor(server, m).length;
  const count = Math.min(most, lacking, budgetOf(state) - server.pending().length);
  for (let sent = 0; sent < count; sent++) {
    const clients = candidatesFor(server.parts[m]);
    if (clients.length > 0) ask(state, server, m, clients[server.random.integer(clients.length)]);
  }
}

/** A model grows by its own updates, so one with no request open needs a start. */
function startIdle(state: State, server: Server<Options>): void {
  for (const m of state.parts.keys()) if (openFor(server, m).length === 0) topUp(state, server, m);
}

/** Algorithm 2. It takes updates until some model moves, or until a lost request or a change of clients calls for a new allocation. */
async function asynchronousRound(state: State, server: Server<Options>): Promise<void> {
  startIdle(state, server);
  for (;;) {
    const m = isDry(state, server) ? undefined : await receive(state, server);
    // The last updates that a privacy budget allows make a smaller round.
    if (isDry(state, server)) return applyBuffers(state, server);
    if (m === undefined) {
      allocate(state, server);
      for (const each of state.parts.keys()) topUp(state, server, each);
      return;
    }
    reallocateIfDue(state, server);
    const part = state.parts[m];
    // Line 9 tests for equality, but a buffer can shrink below what it holds. With no share, the updates
    // are the last of clients who have left, and wait for others to come.
    const isFull = part.share.requests > 0 && part.buffer.length >= part.share.bufferSize;
    if (isFull) {
      server.completeRound();
      applyBuffer(part, server.parts[m]);
    }
    topUp(state, server, m, MOST_SENT_FOR_AN_UPDATE);
    if (isFull) return review(state, server, m);
    // This model's clients may have spent their budgets, while another's waited for a place.
    if (server.pending().length === 0) startIdle(state, server);
  }
}

/** A participant may hold no data for some of the models, which is an answer and not a failure. */
function explained(error: unknown): string {
  if (error instanceof InputError) return error.message;
  throw error;
}

export const fedast = defineMethod<Options, State, Float32Array[]>({
  id: 'fedast',
  title: 'FedAST',
  summary:
    'For several models on one pool of devices: none waits for another, and the devices go to the models that need them most.',
  caution:
    'In our tests with easy targets, it was no faster than the synchronous schedule with a server learning rate of 3.',
  paper: {
    citation: 'Askin et al. 2024, FedAST: Federated Asynchronous Simultaneous Training',
    url: 'https://arxiv.org/abs/2406.00302',
  },
  options,
  defaultRounds: 200,
  needs: { data: 'any', target: 'any', model: true, parts: true },
  refusal,
  tasks: [train, evaluateTask],

  init(server) {
    checkParts(server);
    const parts = server.parts.map((part) => ({
      weights: part.initialWeights(),
      rounds: 0,
      share: { requests: 0, bufferSize: 0 },
      buffer: [],
      recent: [],
      updates: 0,
      stalenessSum: 0,
      scores: [],
    }));
    return { parts, updatesSinceEstimate: 0, allocations: [], spans: [] };
  },

  async step(state, server) {
    allocate(state, server);
    if (budgetOf(state) === 0) {
      const names = server.parts
        .filter((_, m) => isUnfinished(state.parts[m]))
        .map(({ name }) => `"${name}"`);
      await server.awaitNewRoster(`Waiting for a client with data for ${listed(names)}.`);
      return state;
    }
    await (server.options.schedule === 'synchronous' ? synchronousRound : asynchronousRound)(state, server);
    drawPictures(state, server);
    if (!state.parts.some(isUnfinished)) server.finish();
    else if (isDry(state, server)) queueOf(server).giveUp();
    return state;
  },

  async conclude(state, server) {
    for (const m of state.parts.keys()) await score(state, server, m);
    drawPictures(state, server);
    return state;
  },

  result: ({ parts }) => parts.map(({ weights }) => weights),
  outputs,

  local: {
    score: {
      label: 'Try the models on my data',
      async run(models, client) {
        const lines: string[] = [];
        for (const [m, part] of client.parts.entries())
          lines.push(`${part.name}: ${await describeOwnScore(models[m], part).catch(explained)}`);
        return { text: lines.join('\n') };
      },
    },
    save: {
      label: 'Save the models',
      run: async (models, client) => ({
        text: 'Each model is in TensorFlow.js Layers form, with its preprocessing.',
        files: client.parts.map((part, m) => ({
          name: `${fileStem(part.name, m)}.zip`,
          bytes: layersZip(models[m], part),
        })),
      }),
    },
  },
});
