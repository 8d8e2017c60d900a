import { writeStdout } from '../files/output.js';

const GATHER_MS = 50;
/** A pipe takes this much without waiting for its reader. */
const MOST_CHARACTERS = 2 ** 16;

/** Each write wakes the reader, so lines that come in quick succession go to standard output together. */
export class LineWriter {
  private text = '';
  private timer: NodeJS.Timeout | undefined;
  private writtenAt = Number.NEGATIVE_INFINITY;

  async write(line: string): Promise<void> {
    if (this.text.length + line.length >= MOST_CHARACTERS) await writeStdout(this.take());
    this.text += `${line}\n`;
    if (performance.now() - this.writtenAt > GATHER_MS) await writeStdout(this.take());
    else this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    if (this.text) process.stdout.write(this.take());
  }

  private take(): string {
    const { text } = this;
    clearTimeout(this.timer);
    [this.text, this.timer, this.writtenAt] = ['', undefined, performance.now()];
    return text;
  }
}
