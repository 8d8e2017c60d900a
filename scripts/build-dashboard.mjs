// Bundles the dashboard into dist/dashboard, and the report into one page, each with the licences of its libraries.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const OPTIONS = { bundle: true, minify: true, target: 'es2022', metafile: true, logLevel: 'warning' };

function licencesOf({ inputs }) {
  const packages = new Set(
    Object.keys(inputs).flatMap((path) => path.match(/.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []),
  );
  const notices = [...packages].sort().flatMap((folder) =>
    readdirSync(folder)
      .filter((file) => /^licen[cs]e/i.test(file))
      .map((file) => `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`),
  );
  return notices.join(`\n${'-'.repeat(80)}\n`);
}

async function buildDashboard() {
  const entryPoints = ['src/dashboard/main.ts', { in: 'src/dashboard/styles/main.css', out: 'main' }];
  const { metafile } = await build({ ...OPTIONS, entryPoints, outdir: 'dist/dashboard', format: 'esm' });
  cpSync('src/dashboard/static', 'dist/dashboard', { recursive: true });
  writeFileSync('dist/dashboard/licences.txt', licencesOf(metafile));
}

async function buildReport() {
  const entryPoints = ['src/dashboard/report/main.ts', 'src/dashboard/report/report.css'];
  const { metafile, outputFiles } = await build({
    ...OPTIONS,
    entryPoints,
    outdir: 'dist',
    format: 'iife',
    write: false,
  });
  const [script, style] = ['.js', '.css'].map((ending) => outputFiles.find(({ path }) => path.endsWith(ending)).text);
  const notices = `/*\n${licencesOf(metafile).replaceAll('*/', '* /')}*/\n`;
  const page = readFileSync('src/dashboard/report/page.html', 'utf8')
    .replace('<!-- style -->', () => `<style>${style}</style>`)
    .replace('<!-- script -->', () => `<script>${notices}${script}</script>`);
  writeFileSync('dist/report.html', page);
}

await Promise.all([buildDashboard(), buildReport()]);
