import {
  catalogue,
  checked,
  findMethod,
  formOf,
  hidesRowCounts,
  loadMethod,
  type Method,
  RunScope,
  type RunTerms,
  roughly,
  type Setup,
  type SiteCode,
  safeguardsRefusal,
  type Task,
  tasksOf,
} from '@tabfed/algorithms';
import { type BackendName, type Pulse, startBackend, useThreads, withBackendFallback } from '@tabfed/compute';
import {
  counted,
  InputError,
  messageOf,
  NEEDS_SITE_CODE,
  recordPrivacyOf,
  type SiteRules,
  serial,
} from '@tabfed/core';
import { deploymentOf, reportedRows, shardOf } from '@tabfed/data';
import {
  decode,
  encode,
  type Frozen,
  hashOf,
  hashValue,
  type RequestBody,
  unpack,
  withFrozen,
  withoutFrozen,
} from '@tabfed/protocol';
import { z } from 'zod';
import { Backbones, OWN } from './backbones.ts';
import { ClientContexts } from './client-contexts.ts';
import type { BackendChoice, Job, JobFailure, JobResult, OwnData, Trainer, TrainerEvents } from './jobs.ts';
import { LocalData, type Supply } from './local-data.ts';
import { simulatedSigningKey } from './site.ts';
import { type Agreement, Attempt, type ClientContext, TaskClient } from './task-client.ts';

/** How long arithmetic may run before the thread looks at its messages. */
const YIELD_EVERY_MS = 100;

/** Every method that trains in batches calls their size so. */
const batchOption = z.object({ batchSize: z.int().min(1) });

/** Lets waiting messages in. A timer would do, but browsers hold timers back by milliseconds or more. */
const nextTurn = () =>
  new Promise<void>((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });

function failureOf(error: unknown): JobFailure {
  const problem = messageOf(error);
  // An input error may quote a cell or a class name, which the participant did not agree to send.
  return {
    problem,
    reason:
      error instanceof InputError
        ? 'Its data or the request does not fit the run; its user has the details.'
        : problem,
  };
}

function checkSize(method: Method, client: TaskClient): void {
  const fewest = method.fewestRows?.(client);
  if (!fewest || client.rows.rows >= fewest) return;
  throw new InputError(
    `This run asks for at least ${counted(fewest, 'row')} a site, and this one has ${client.rows.rows}. ` +
      'Nothing about their values was sent. Join with more rows.',
  );
}

/** These safeguards are meant to hold against the coordinator, so the client does not take its word that they fit the run. */
function requireSoundTerms(method: Method, part: RunTerms<unknown>): void {
  const { safeguards } = part;
  const refusal =
    (recordPrivacyOf(safeguards) || safeguards?.pinnedSites) &&
    safeguardsRefusal(method, part as RunTerms<object>);
  if (refusal) throw new InputError(`The run's safeguards would not hold under its terms (${refusal})`);
}

async function loadExtension(url: string): Promise<unknown> {
  const module = await import(/* @vite-ignore */ url).catch((error) => {
    throw new InputError(`The module ${url} did not load: ${messageOf(error)}`);
  });
  if (module.default === undefined) throw new InputError(`The module ${url} has no default export.`);
  return module.default;
}

type Supplies = (slot: number, part: number) => Supply;

const ownSupplies =
  ({ parts, deployment }: OwnData): Supplies =>
  (_, part) => ({ rows: () => parts[part], deployment: () => (part === 0 ? deployment : undefined) });

/**
 * Runs the tasks that a participant agreed to, one job at a time, on whichever thread it is made. `siteCodeFor` reaches the site's
 * own code, for a job that the signal cancels.
 */
export function createTrainer(
  events: TrainerEvents,
  methods = catalogue,
  siteCodeFor?: (signal: AbortSignal) => SiteCode | undefined,
): Trainer {
  let prepared: {
    agreement: Agreement;
    termsHash: string;
    method: Method;
    tasks: Task<unknown>[];
    backend: BackendName | 'auto';
  };
  let newest = ownSupplies({ parts: [] });
  let pinned: { step: number; supplies: Supplies } | undefined;
  let extension: unknown;
  let siteRules: SiteRules | undefined;
  let siteKey: Uint8Array | undefined;
  let settled: { hash: string; setups: Setup[] } | undefined;
  let derived:
    | { hash: string; supplies: Supplies; cache: ClientContext['cache']; contexts: ClientContexts }
    | undefined;
  let backbones = new Backbones();
  let backendFitsModel = false;
  const running = new Map<string, AbortController>();
  const inTurn = serial();

  /** Data that is held in mid-step waits for the next, so that all of a step's answers are about the same rows. */
  function suppliesFor(step: number): Supplies {
    if (!pinned || pinned.step !== step) pinned = { step, supplies: newest };
    return pinned.supplies;
  }

  async function contextOf(slot: number, setups: Uint8Array, supplies: Supplies): Promise<ClientContext> {
    const hash = hashOf(setups);
    // A simulation's clients share one copy, so what a method derives from the set-up is derived once.
    if (settled?.hash !== hash) settled = { hash, setups: decode(setups) as Setup[] };
    if (derived?.hash !== hash || derived.supplies !== supplies)
      derived = { hash, supplies, cache: new Map(), contexts: new ClientContexts() };
    const { cache, contexts } = derived;
    const known = contexts.get(slot);
    if (known) return known;
    const { agreement } = prepared;
    const data: LocalData[] = [];
    for (const [part, terms] of agreement.parts.entries()) {
      const supply = await withFeaturePulse((pulse) =>
        backbones.reading(slot, part, supplies(slot, part), pulse),
      );
      data.push(new LocalData(terms, supply, agreement.seed, slot));
    }
    const signingKey = agreement.secrets === 'seeded' ? simulatedSigningKey(agreement.seed, slot) : siteKey;
    const signing = signingKey && { signingKey, agreed: prepared.termsHash + hash };
    const context = { agreement, setups: settled.setups, data, cache, extension, siteRules, signing };
    contexts.add(slot, context);
    return context;
  }

  function pulseFor(signal: AbortSignal): Pulse {
    let lastYield = performance.now();
    const yieldToMessages = async (share: number) => {
      events.progressed(share);
      await nextTurn();
      signal.throwIfAborted();
      lastYield = performance.now();
    };
    return (done, total) =>
      performance.now() - lastYield < YIELD_EVERY_MS ? undefined : yieldToMessages(done / total);
  }

  /** Features outlast the job that first needs them, so nothing calls their computing off. */
  function withFeaturePulse<T>(work: (pulse: Pulse) => Promise<T>): Promise<T> {
    const pulse = pulseFor(new AbortController().signal);
    return withBackendFallback(() => work(pulse), events.backendChanged);
  }

  /** Which backend is faster depends on the batch size and the model, which is known only after set-up. */
  async function fitBackend({ model, options }: RunScope<unknown>) {
    backendFitsModel = true;
    const { batchSize } = batchOption.safeParse(options).data ?? {};
    const choice: BackendChoice = await startBackend(prepared.backend, { model, batchSize });
    events.backendChanged(choice);
  }

  async function withClient<T>(
    job: Job,
    signal: AbortSignal,
    suppliesAt: (step: number) => Supplies,
    work: (content: unknown, client: TaskClient, attempt: Attempt, frozen?: Frozen[]) => Promise<T>,
  ) {
    signal.throwIfAborted();
    const { setups, part, step, round, content, frozen } = unpack(job.body) as RequestBody;
    const context = await contextOf(job.slot, setups, suppliesAt(step));
    if (!backendFitsModel && context.setups[part]?.architecture)
      await fitBackend(new RunScope(prepared.agreement.parts, context.setups, part));
    return withBackendFallback(() => {
      // Made anew for each try, so that a task repeated on another backend makes the same draws.
      const attempt = new Attempt(prepared.agreement, job, round, pulseFor(signal), siteCodeFor?.(signal));
      return work(withFrozen(content, frozen), new TaskClient(context, attempt, part), attempt, frozen);
    }, events.backendChanged);
  }

  async function compute(job: Job, signal: AbortSignal): Promise<JobResult> {
    const task = prepared.tasks.find(({ name }) => name === job.task);
    if (!task) throw new Error(`The task "${job.task}" is not among those that this participant agreed to.`);
    return withClient(job, signal, suppliesFor, async (content, client, attempt, frozen) => {
      checkSize(prepared.method, client);
      attempt.isMasked = task.isMasked;
      const request = checked(task.request(client), content, 'request');
      const started = performance.now();
      const reply = await task.run(request, client);
      const seconds = (performance.now() - started) / 1000;
      if (!task.stateful && attempt.state !== job.state)
        throw new Error(`The task "${task.name}" keeps state, but is not declared stateful.`);
      const state = task.stateful ? (attempt.state ?? encode(null)) : undefined;
      return { reply: encode(withoutFrozen(reply, frozen)), state, ledger: attempt.changedLedger, seconds };
    });
  }

  return {
    useThreads,

    prepare: (terms, backend, secrets) =>
      inTurn(async () => {
        await loadMethod(terms.method);
        const method = formOf(findMethod(terms.method, methods), terms.parts[0].external !== undefined);
        if (terms.parts[0].external && !siteCodeFor) throw new InputError(NEEDS_SITE_CODE);
        const agreed = new Set(terms.tasks.map(({ name }) => name));
        const parts = terms.parts.map((part) => ({
          ...part,
          options: checked(method.options, part.options, 'options'),
        }));
        for (const part of parts) requireSoundTerms(method, part);
        prepared = {
          termsHash: hashValue(terms),
          agreement: { parts, seed: terms.seed, secrets, changingData: terms.changingData },
          method,
          tasks: tasksOf(method, parts[0]).filter(({ name }) => agreed.has(name)),
          backend,
        };
        pinned = undefined;
        derived = undefined;
        backbones = new Backbones();
        backendFitsModel = false;
        return startBackend(backend);
      }),

    openPretrained: (files) =>
      inTurn(async () => {
        const { agreement } = prepared;
        backbones = await Backbones.open(agreement.parts, files);
        agreement.parts = agreement.parts.map((terms, part) => ({
          ...terms,
          backbone: backbones.byPart[part],
        }));
      }),

    featuresOf: (part, rows) =>
      inTurn(async () => {
        const backbone = backbones.byPart[part];
        if (!backbone) throw new Error('This part of the run has no pretrained model.');
        return backbone.featuresOf(rows);
      }),

    ownFeatures: (part, known) =>
      inTurn(() => {
        backbones.remember(OWN, part, known);
        return withFeaturePulse((pulse) => backbones.featuresOf(OWN, part, newest(0, part), pulse));
      }),

    async hold(holding) {
      if ('extension' in holding) {
        extension = await loadExtension(holding.extension);
      } else if ('siteRules' in holding) {
        siteRules = holding.siteRules;
      } else if ('signingKey' in holding) {
        siteKey = holding.signingKey;
      } else if ('features' in holding) {
        for (const [part, sites] of holding.features.entries())
          for (const [slot, features] of sites.entries()) backbones.remember(slot, part, features);
      } else if ('populations' in holding) {
        newest = (slot, part) => ({
          rows: () => ({ data: shardOf(holding.populations[part], slot) }),
          deployment: () => deploymentOf(holding.populations[part], slot),
        });
      } else {
        newest = ownSupplies('shard' in holding ? (decode(holding.shard) as OwnData) : holding);
      }
      derived?.contexts.clear();
    },

    countRows: async () =>
      prepared.agreement.parts.map((terms, part) => {
        const rows = newest(0, part).rows();
        if (!rows) return null;
        const count = reportedRows(rows.data, terms);
        return hidesRowCounts(terms) ? roughly(count) : count;
      }),

    run(job) {
      const abort = new AbortController();
      running.set(job.id, abort);
      return inTurn(() => compute(job, abort.signal))
        .catch(failureOf)
        .finally(() => running.delete(job.id));
    },

    cancel: async (jobId) => running.get(jobId)?.abort(),

    act: (job) =>
      inTurn(async () => {
        const action = prepared.method.local?.[job.task];
        if (!action) throw new Error(`This method has no action "${job.task}".`);
        return withClient(
          job,
          new AbortController().signal,
          () => newest,
          (result, client) => action.run(result, client),
        );
      }),
  };
}
