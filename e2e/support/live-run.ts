// A method's sample, which is a simulation, as a live run whose sites are tabs.
import { planOf } from '@tabfed/engine/testing';
import { joinInTab } from './tabs.ts';

/** For a method that takes no data. */
const USUAL_TABS = 3;

/** Columns in place of the sites' files, and the operator's files uploaded. */
async function liveRunFile({ runFile, files }, { parts }, coordinator) {
  const upload = async (name) =>
    typeof name === 'string'
      ? (await coordinator.api('POST', `/uploads?name=${name}`, files[name])).ref
      : name;
  async function livePart({ data: { sites, deployment: _, ignore: __, ...data } = {}, ...part }, i) {
    const operatorFiles = { test: await upload(data.test), unlabelled: await upload(data.unlabelled) };
    return {
      ...part,
      data: { ...data, ...operatorFiles, columns: sites && parts[i].terms.declaration.columns },
    };
  }
  const [first, ...also] = await Promise.all([runFile, ...(runFile.also ?? [])].map(livePart));
  const attached = Object.entries(runFile.attachments ?? {}).map(async ([key, name]) => [
    key,
    await upload(name),
  ]);
  return { ...first, also, attachments: Object.fromEntries(await Promise.all(attached)) };
}

/** Creates the run, and joins it with a tab for each of the first `count` sites. */
export async function liveRunOf(sample, { coordinator, context, saveFile }, { backend, count } = {}) {
  const plan = await planOf(sample.runFile, sample.files);
  const minClients = count ?? plan.spec.data.sites?.length ?? USUAL_TABS;
  const run = await coordinator.createRun({ ...(await liveRunFile(sample, plan, coordinator)), minClients });
  const tabs = [];
  for (let slot = 0; slot < minClients; slot++) {
    const names = [plan.spec, ...plan.spec.also].flatMap(({ data }) => data.sites?.[slot] ?? []);
    const file = names
      .concat(plan.spec.data.deployment?.[slot] ?? [])
      .map((name) => saveFile(name, sample.files[name]));
    tabs.push(await joinInTab(context, run.joinUrl, { backend, file }));
  }
  return { plan, run, tabs };
}
