import type { Command } from 'commander';
import { registerRequest } from '../request.js';

export function register(program: Command): void {
  registerRequest(program, {
    name: 'reset',
    summary: "forget a live array's gains, and acquire afresh",
    description:
      'Asks the daemon to forget the gains, stored ones too. Subscribers have none to trust until it locks again.',
    outcome: 'reset. It has no gains until it locks again.',
  });
}
