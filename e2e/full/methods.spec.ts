// Every method of the catalogue in real tabs, on the participants' own files where it takes data.
import { expect } from '@playwright/test';
import { catalogue } from '@tabfed/algorithms';
import { sampleOf } from '../../packages/algorithms/src/samples.testing.ts';
import { test } from '../support/coordinator.ts';
import { expectStatus } from '../support/dashboard.ts';
import { liveRunOf } from '../support/live-run.ts';
import { joinInTabs } from '../support/tabs.ts';

const TABS = 3;

for (const { id, outputs, local = {} } of catalogue) {
  test(`${id} runs in tabs, shows its pictures, and gives its files`, async ({
    coordinator,
    context,
    page,
    saveFile,
  }) => {
    const { small } = await sampleOf(id);
    const { plan, run, tabs } = await liveRunOf(small, { coordinator, context, saveFile }, { count: TABS });

    const { round, clients, pictures } = await run.finished();
    expect(round).toBeGreaterThan(0);
    for (const client of clients) expect(client).toMatchObject({ online: true, refused: 0 });
    for (const { discloses } of plan.terms.tasks) await expect(tabs[0].getByText(discloses)).toBeAttached();
    for (const [name, { isOffered = () => true }] of Object.entries(outputs))
      if (isOffered(plan.terms.parts[0])) expect((await run.get(`/files/${name}`)).length).not.toBe(0);
    await expectStatus(tabs[0], 'finished');
    for (const { label, isOffered = () => true } of Object.values(local)) {
      if (!isOffered(plan.terms.parts[0])) continue;
      await tabs[0].getByRole('button', { name: label }).click();
      await expect(tabs[0].getByRole('button', { name: label })).toBeEnabled();
      await expect(tabs[0].getByRole('alert')).toHaveCount(0);
    }

    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(coordinator.dashboardUrl.replace('/#', `/runs/${run.id}#`));
    expect(Object.keys(pictures)).not.toHaveLength(0);
    for (const { title } of Object.values(pictures))
      await expect(page.getByRole('heading', { name: title, exact: true })).toBeVisible();
    await page.screenshot({ path: test.info().outputPath('dashboard.png'), fullPage: true });
    expect(errors).toEqual([]);
  });
}

test('afedpg solves CartPole in three tabs, with its defaults', async ({ coordinator, context }) => {
  const run = await coordinator.createRun({ method: 'afedpg', minClients: TABS });
  await joinInTabs(context, run.joinUrl, TABS);
  expect((await run.finished()).metrics.meanReturn).toBeGreaterThanOrEqual(475);
});
