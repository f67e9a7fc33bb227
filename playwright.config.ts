import { defineConfig } from '@playwright/test';
import { launchOptions } from './e2e/support/chromium.ts';

export default defineConfig({
  testDir: 'e2e',
  workers: 2,
  timeout: 180_000,
  expect: { timeout: 30_000 },
  forbidOnly: true,
  reporter: 'list',
  use: { launchOptions, actionTimeout: 150_000, screenshot: 'only-on-failure' },
  projects: [
    // Each of these fills the cores with training tabs of its own.
    {
      name: 'quick',
      testIgnore: ['full/**', 'learning/**', 'cluster/**', 'python/**', 'release/**'],
      workers: 1,
    },
    { name: 'full', testDir: 'e2e/full', timeout: 600_000 },
    { name: 'learning', testDir: 'e2e/learning', timeout: 900_000 },
    { name: 'cluster', testDir: 'e2e/cluster' },
    { name: 'python', testDir: 'e2e/python' },
    { name: 'release', testDir: 'e2e/release' },
  ],
});
