import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test as base, expect } from '@playwright/test';
import { unzipSync } from 'fflate';
import { CLI, greetingOf, launch } from './launch.ts';

const TOKEN = 'operator-token';

export async function startCoordinator(tabfed, state, flags = []) {
  let port = 0;
  let server;
  const coordinator = {
    token: TOKEN,
    state,

    /** Starts it, or starts it again on the same port and state. */
    async start() {
      server = tabfed.launch('serve', '--json', '--port', port, '--state', state, '--token', TOKEN, ...flags);
      Object.assign(coordinator, await greetingOf(server));
      coordinator.dashboardUrl += `#token=${TOKEN}`;
      port = new URL(coordinator.url).port;
    },

    pid: () => server.child.pid,

    kill(signal = 'SIGKILL') {
      server.child.kill(signal);
      return server.ended;
    },

    /** Gives the status, and the body as JSON or bytes. */
    async ask(method, path, body, token = TOKEN) {
      const isJson = typeof body === 'object' && !(body instanceof Uint8Array);
      const response = await fetch(`${coordinator.url}/api${path}`, {
        method,
        headers: token ? { authorization: `Bearer ${token}` } : {},
        body: isJson ? JSON.stringify(body) : body,
      });
      const givesJson = response.headers.get('content-type')?.includes('json');
      return {
        status: response.status,
        body: givesJson ? await response.json() : Buffer.from(await response.arrayBuffer()),
      };
    },

    async api(method, path, body) {
      const answer = await coordinator.ask(method, path, body);
      expect(answer.status, answer.body.error).toBeLessThan(300);
      return answer.body;
    },

    async createRun(runFile, query = '') {
      return coordinator.runAt(await coordinator.api('POST', `/runs${query}`, runFile));
    },

    runAt({ id, joinUrl }) {
      const get = (path = '') => coordinator.api('GET', `/runs/${id}${path}`);
      /** Waits for the run to match, and gives it. */
      async function until(matches, timeout = 150_000) {
        let run;
        const look = async () => {
          run = await get();
          return matches(run) || `${run.status} in round ${run.round}: ${run.reason}`;
        };
        await expect.poll(look, { timeout, intervals: [50] }).toBe(true);
        return run;
      }
      return {
        id,
        joinUrl,
        get,
        until,
        async finished(timeout) {
          const run = await until(({ status }) => status === 'finished' || status === 'failed', timeout);
          expect(run.status, run.reason).toBe('finished');
          return run;
        },
        command: (name, body) => coordinator.api('POST', `/runs/${id}/${name}`, body),
      };
    },
  };
  await coordinator.start();
  return coordinator;
}

export const test = base.extend({
  /** The built command line to test. */
  cli: [CLI, { option: true }],
  /** Further flags for `tabfed serve`, separated by spaces. */
  serveFlags: ['', { option: true }],

  /** Further environment variables for every command. */
  env: [{}, { option: true }],

  /** Writes a file in the test's own folder, and gives its path. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
  saveFile: async ({}, use, testInfo) =>
    use((name, content) => {
      const path = testInfo.outputPath(name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(
        path,
        typeof content === 'string' || content instanceof Uint8Array ? content : JSON.stringify(content),
      );
      return path;
    }),

  /** Runs a command to its end in the test's own folder; `tabfed.launch` leaves it running until the test ends. */
  tabfed: async ({ cli, env }, use, testInfo) => {
    const launched = [];
    const tabfed = (...args) => tabfed.launch(...args).ended;
    tabfed.launch = (...args) => {
      launched.push(launch(args, { cwd: testInfo.outputPath(), cli, env }));
      return launched.at(-1);
    };
    await use(tabfed);
    for (const { child } of launched) child.kill('SIGKILL');
    await Promise.all(launched.map(({ ended }) => ended));
  },

  coordinator: async ({ tabfed, serveFlags }, use, testInfo) =>
    use(await startCoordinator(tabfed, testInfo.outputPath('state'), serveFlags.split(' ').filter(Boolean))),
});

/** The weights in a model.zip. */
export function weightsIn(zip) {
  return new Float32Array(unzipSync(zip)['weights.bin'].slice().buffer);
}

export const gap = (a, b) =>
  a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), a.length === b.length ? 0 : Infinity);
