import type { Server } from '@tabfed/contract';
import {
  type Client,
  defineBareLearner,
  defineTask,
  drawCohort,
  floats,
  type Image,
  InputError,
  imagesPicture,
  jsonFile,
  type LocalResult,
  localTraining,
  mean,
  nextModel,
  optional,
  type RunContext,
  updateFields,
  updateFrom,
  z,
} from '@tabfed/contract';
import { followRecipe, imageAt, policyObjective, recipeObjective, searches } from './local-update.ts';
import { OPERATIONS } from './operations.ts';
import { isLearnt, isShared, type Options, options, recipeOf, searchOf } from './options.ts';
import {
  favouritesPicture,
  gainsOf,
  policyJson,
  policyPicture,
  type Snapshot,
  snapshotOf,
  testCard,
  withSnapshot,
} from './pictures.ts';
import { firstPolicy, networkOf, weightsOf } from './policy.ts';

export interface Memory {
  /** θ. It is empty under a fixed recipe, and only the sites' start in the local form. */
  policy: Float32Array;
  /** Its p, by sequence of operations. */
  weights?: Float32Array;
  firstWeights?: Float32Array;
  history: Snapshot[];
}

const policySchema = (run: RunContext<Options>) => floats(recipeOf(run.options) ? 0 : networkOf(run).size);

/** A tab's policy as its last round left it, and the p of the first that it was sent. */
const keptIn = (client: Client<Options>) =>
  client.recall(
    z.object({
      policy: policySchema(client),
      firstWeights: floats(OPERATIONS.length ** client.options.operations),
    }),
  );

const train = defineTask<Options>()({
  ...localTraining,
  revision: 2,
  discloses: (run) =>
    localTraining.discloses(run) +
    (isShared(run.options)
      ? ' With it, how your images changed the shared choice of augmentations, which tells what kinds of change suit them.'
      : ''),
  stateful: true,
  request: (run) => z.object({ weights: floats(run.model.size), policy: policySchema(run) }),
  reply: {
    ...updateFields,
    // A client with too few images to search has no say in these two.
    policyDelta: optional(
      mean.delta({
        length: (run: RunContext<Options>) => (isShared(run.options) ? networkOf(run).size : 0),
        isSmall: true,
      }),
    ),
    distance: optional(mean.value()),
  },
  async run({ weights, policy }, client) {
    const recipe = recipeOf(client.options);
    if (recipe) return updateFrom(client, weights, recipeObjective(recipe, client));

    const kept = keptIn(client);
    const own = client.options.augmentation === 'local' ? kept?.policy : undefined;
    const { objective, state } = await policyObjective(networkOf(client), own ?? policy, client);
    const firstWeights = kept?.firstWeights ?? state.weights;
    const update = await updateFrom(client, weights, objective);
    // The local form goes on from it; the others only show it to the participant.
    client.keep({ policy: state.policy, firstWeights });
    if (!searches(client.options, update.examples)) return update;
    const policyDelta = isShared(client.options)
      ? state.policy.map((value, i) => value - policy[i])
      : new Float32Array();
    return {
      ...update,
      policyDelta,
      distance: Math.sqrt(policyDelta.reduce((total, value) => total + value ** 2, 0)),
    };
  },
});

/** Draws the shared policy, on an image that belongs to no participant. */
async function shown(policy: Float32Array, before: Memory, server: Server<Options>): Promise<Memory> {
  const { history } = before;
  const { options, model, test, round } = server;
  if (recipeOf(options) || options.augmentation === 'local') return { policy, history };
  const weights = await weightsOf(networkOf(server), policy);
  const firstWeights = before.firstWeights ?? (await weightsOf(networkOf(server), before.policy));
  const gains = gainsOf(weights, firstWeights);
  const memory = {
    policy,
    weights,
    firstWeights,
    history: withSnapshot(history, snapshotOf(gains, round + 1)),
  };
  const shape = model.problem.inputShape;
  const [image, caption] = test?.count
    ? [imageAt(test, 0, shape), 'On the first test image.']
    : [testCard(shape), 'On a test card.'];
  server.draw('policy', policyPicture(memory.history));
  if (isLearnt(options)) server.draw('favourites', favouritesPicture(gains, image, caption, options));
  return memory;
}

async function showInTab(client: Client<Options>): Promise<LocalResult> {
  const { options, examples, model, random } = client;
  const [image, caption] = [imageAt(examples, 0, model.problem.inputShape), 'On one of your images.'];
  const recipe = recipeOf(options);
  if (recipe) {
    const draws = [1, 2, 3, 4, 5].map((n): [string, Image] => [
      `Draw ${n}`,
      followRecipe(image, recipe, options, random),
    ]);
    const picture = imagesPicture('What training sees', caption, [['As it is', image], ...draws]);
    return { text: 'This run follows a fixed recipe.', pictures: [picture] };
  }
  const kept = keptIn(client);
  if (!kept) throw new InputError('This tab has no policy, since it has not trained in any round.');
  const weights = await weightsOf(networkOf(client), kept.policy);
  const gains = gainsOf(weights, kept.firstWeights);
  return {
    text: 'The policy as your last round of training left it, against the first that this tab saw.',
    pictures: [policyPicture([snapshotOf(gains, 0)]), favouritesPicture(gains, image, caption, options)],
    files: [{ name: 'my-policy.json', bytes: policyJson(weights, options) }],
  };
}

/** The server's half of Algorithm 1: FedAvg for the model, and a Reptile step for the policy. */
export const fedavp = defineBareLearner<Options, Memory>({
  id: 'fedavp',
  title: 'FedAvP',
  summary:
    'For small, skewed sets of images: sites learn together which augmentations help, and share only that.',
  caution: 'In our tests it was no more accurate than no augmentation at all. Compare it with that.',
  paper: {
    citation: 'Hong et al. 2024, FedAvP: Augment Local Data via Shared Policy in Federated Learning',
    url: 'https://openreview.net/forum?id=M1PRU0x1Iz',
  },
  options,
  defaultRounds: 30,
  needs: { target: 'classes' },
  tasks: [train],
  refusal: ({ declaration }) =>
    declaration.kind === 'images'
      ? undefined
      : 'data: FedAvP changes images, and this is a table. Use "fedavg".',
  init: (server) => ({
    policy: recipeOf(server.options) ? new Float32Array(0) : firstPolicy(networkOf(server), server.random),
    history: [],
  }),

  async update(weights, before, server) {
    const { options } = server;
    const { policy } = before;
    const update = await server.aggregate(train, { weights, policy }, drawCohort(server));
    if (!update) return { memory: before };

    const { policyDelta, distance = Number.NaN } = update;
    server.warn(
      'policy',
      isLearnt(options) &&
        !policyDelta &&
        `No site in the last round had over ${2 * options.batchSize} images to train on, so no policy was learnt. Use a smaller batch.`,
    );
    // Equation 36.
    const hasMoved = isShared(options) && policyDelta !== undefined;
    const rate = searchOf(options).serverPolicyRate;
    const moved = hasMoved ? policy.map((value, i) => value + policyDelta[i] * rate) : policy;
    const memory = await shown(moved, before, server);
    const metrics = {
      ...(memory.weights && { meanWeight: memory.weights.reduce((a, b) => a + b) / memory.weights.length }),
      ...(hasMoved && { policyDistance: distance }),
    };
    return { memory, next: { ...nextModel(server.model, weights, update), metrics } };
  },

  outputs: {
    'policy.json': {
      description: 'The shared policy: the weight and probability of every sequence of operations',
      write: ({ memory: { weights } }, { options }) =>
        weights
          ? policyJson(weights, options)
          : jsonFile({ format: 'tabfed-augmentation-policy', version: 1, sequences: null }),
    },
  },
  local: { policy: { label: 'Show the augmentation on my images', run: (_, client) => showInTab(client) } },
});
