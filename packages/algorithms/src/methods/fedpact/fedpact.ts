import type { Client, RunContext, Server } from '@tabfed/contract';
import {
  classesOf,
  counted,
  csvFile,
  defineMethod,
  describeScore,
  everyone,
  jsonFile,
  type RemoteClient,
  whoeverIsOnline,
} from '@tabfed/contract';
import { at, type Matrix, pickRows, rowOf, sum, tabulate, toRows, weightedSum } from '@tabfed/numerics';
import { fittingScale, headLoss, marginOf, unitRows } from './classifier.ts';
import { descend } from './descent.ts';
import { preprocessingOf } from './features.ts';
import { attachments, checkAttachments, readClassEmbeddings, routeOf, widthOf } from './operator.ts';
import { type Options, options } from './options.ts';
import { review, type Trace, type Upload } from './review.ts';
import {
  adaptTask,
  blendOf,
  keptBy,
  prepareTask,
  type Shared,
  scoreTask,
  startOf,
  tallyOn,
} from './tasks.ts';

interface State {
  width: number;
  /** The class embeddings, if the operator gave any. */
  text?: Matrix;
  /** From the first set-up that any client answers. */
  shared?: Shared;
  /** By slot, the rows of each class. */
  counts: Record<number, number[]>;
  /** By slot, each client's cache as its changes add up. */
  rebuilt?: Record<number, Matrix>;
  trace: Trace;
}

/** Has new clients encode their rows. The first of them make the global prototypes of Equation 4. */
async function admit(state: State, server: Server<Options>): Promise<State> {
  const { width, text } = state;
  const clients = server.roster.filter(({ slot }) => !state.counts[slot]);
  const prepared = await server.aggregate(
    prepareTask,
    { ...routeOf(server), width },
    whoeverIsOnline(server, clients),
  );
  if (!prepared) return state;
  const counts = { ...state.counts };
  for (const { client, reply } of prepared.arrivals) counts[client.slot] = reply.counts;
  if (state.shared) return { ...state, counts };

  const pooled = sum(...prepared.arrivals.map(({ reply }) => reply.sums));
  const isHeld = classesOf(server).map((_, label) => Object.values(counts).some((own) => own[label] > 0));
  const prototypes = unitRows(
    tabulate(pooled.rows, width, (label, j) => at(isHeld[label] ? pooled : (text ?? pooled), label, j)),
  );
  const origin = text ?? prototypes;
  const headScale = server.options.headScale ?? fittingScale(prototypes, origin);
  return {
    ...state,
    counts,
    shared: { head: origin, origin, prototypes, headScale, hasText: text !== undefined },
  };
}

/** Equation 8, from the present head. `shares` are the pi_k. */
function trainHead(
  shared: Shared,
  uploads: Upload[],
  shares: number[],
  { counts }: State,
  server: Server<Options>,
) {
  const { serverEpochs, skipAbsent, anchoring, temperature = 1 / shared.headScale } = server.options;
  const pairs = uploads.flatMap(({ client: { slot }, cache }, k) =>
    counts[slot].flatMap((count, label) =>
      skipAbsent && count === 0
        ? []
        : [{ row: rowOf(cache, label), label, weight: uploads.length * shares[k] }],
    ),
  );
  const features = tabulate(pairs.length, shared.head.columns, (i, j) => pairs[i].row[j]);
  function gradientOn(head: Matrix, batch: number[]) {
    const [labels, weights] = [batch.map((i) => pairs[i].label), batch.map((i) => pairs[i].weight)];
    const prototypes = { features: pickRows(features, batch), labels, weights };
    return headLoss(head, shared.origin, prototypes, { temperature, anchoring }).gradient;
  }
  return descend(shared.head, { items: pairs.length, epochs: serverEpochs }, gradientOn, server);
}

function classifierFile(head: Matrix, cache: Matrix | undefined, shared: Shared, run: RunContext<Options>) {
  const { cacheWeight, sharpness, headScale } = blendOf(run, shared);
  const personal = cache && { cacheWeight, sharpness, cache: toRows(cache) };
  return jsonFile({
    version: 1,
    classes: classesOf(run),
    headScale,
    head: toRows(head),
    ...personal,
    preprocessing: preprocessingOf(run.encoding, shared.hasText),
  });
}

async function saveOwn(shared: Shared | undefined, client: Client<Options>) {
  const { own, heldOut, trained } = keptBy(client);
  if (!shared || !trained) return { text: 'This device has not trained a classifier yet.' };
  const [rows, kind] = heldOut.features.rows > 0 ? [heldOut, 'held-out row'] : [own, 'training row'];
  const tally = tallyOn(rows, shared, client);
  const score = (correct: number) => describeScore({ accuracy: correct / tally.rows });
  return {
    text: `On your ${counted(tally.rows, kind)}, yours has ${score(tally.personal)}, and the shared one ${score(tally.global)}.`,
    files: [{ name: 'classifier.json', bytes: classifierFile(trained.head, trained.cache, shared, client) }],
  };
}

/** Algorithm 1. */
export const fedpact = defineMethod<Options, State, Shared | undefined>({
  id: 'fedpact',
  title: 'FedPACT',
  summary:
    'For a few labelled images each and a frozen encoder such as CLIP: all get a better shared classifier, and each a personal one.',
  caution:
    'In our tests on images, the shared head gained much, but the personal classifiers were no better than Tip-Adapter.',
  paper: {
    citation: 'Personalized Federated Adaptation via Prototype-Text Contrastive Alignment',
    url: 'https://openreview.net/forum?id=LsBPpsZUjD',
  },
  options,
  defaultRounds: 10,
  needs: { data: 'any', target: 'classes', attachments },
  checkAttachments,
  tasks: [prepareTask, adaptTask, scoreTask],

  async init(server) {
    const [{ encoder, classEmbeddings }, width] = [server.attachments, await widthOf(server)];
    server.warn(
      'encoder',
      server.encoding.kind === 'images' &&
        !encoder &&
        'No encoder was supplied, so the pixels themselves are the features.',
    );
    const text = classEmbeddings && (await readClassEmbeddings(classEmbeddings, classesOf(server), width));
    return { width, text, counts: {}, trace: [] };
  },

  async step(last, server) {
    const state = await admit(last, server);
    const { shared: request, counts } = state;
    const { algorithm } = server.options;
    const clients = server.roster.filter(({ slot }) => counts[slot]);
    if (!request || clients.length === 0) return state;
    const bySlot: Upload[] = [];
    const rebuilt = { ...state.rebuilt };
    const requestFor = ({ slot }: RemoteClient) => ({ ...request, hasLast: slot in rebuilt });
    await server.aggregate(adaptTask, requestFor, everyone(server, clients), {
      onReply({ client, reply }) {
        const start = startOf(request, rebuilt[client.slot]);
        rebuilt[client.slot] = sum(start, { ...start, values: reply.change });
        bySlot[client.slot] = { client, cache: unitRows(rebuilt[client.slot]) };
      },
    });
    const uploads = Object.values(bySlot);
    if (uploads.length === 0) return state;

    const rows = uploads.reduce((total, { client }) => total + client.examples, 0);
    const shares = uploads.map(({ client }) => client.examples / rows);
    const caches = uploads.map(({ cache }) => cache);
    const shared =
      algorithm === 'fedpact'
        ? { ...request, head: await trainHead(request, uploads, shares, state, server) }
        : { ...request, cache: unitRows(weightedSum(caches, shares)) };
    server.completeRound();
    server.report({
      margin: caches.reduce((total, cache, k) => total + shares[k] * marginOf(cache, shared.head), 0),
    });
    return { ...state, shared, rebuilt, trace: await review(state.trace, uploads, shared, server) };
  },

  result: ({ shared }) => shared,
  outputs: {
    'classifier.json': {
      description: 'The shared classifier',
      write: ({ shared }, run) =>
        shared ? classifierFile(shared.head, shared.cache, shared, run) : jsonFile({ version: 1 }),
    },
    'head.csv': {
      description: "Each class's row of the shared head",
      write: ({ shared, width }, run) =>
        csvFile(
          ['class', ...Array.from({ length: width }, (_, j) => `feature${j + 1}`)],
          shared ? classesOf(run).map((name, label) => [name, ...rowOf(shared.head, label)]) : [],
        ),
    },
  },
  local: { save: { label: 'Save my classifier', run: saveOwn } },
});
