import { expect, onTestFinished, test, vi } from 'vitest';
import { LineWriter } from '../../src/cli/line-writer.js';

test('lines in quick succession go out together, in order, and none waits for a later one', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.useRealTimers();
  });
  const written = () => write.mock.calls.map(([text]) => text);
  const lines = new LineWriter();
  for (const line of ['a', 'b', 'c']) await lines.write(line);
  expect(written()).toEqual(['a\n']);
  vi.advanceTimersByTime(50);
  await lines.write('d');
  lines.flush();
  expect(written()).toEqual(['a\n', 'b\nc\n', 'd\n']);
});
