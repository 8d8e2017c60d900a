import { Observable, type Subscriber, type Subscription } from 'rxjs';
import type { Link, Message, Qos } from '../mqtt/link.js';
import { type TopicKind, topicOf } from '../wire/topics.js';

interface Route {
  readonly arrays: Map<string, Subscriber<Message>>;
  subscription?: Subscription;
}

/**
 * Brings each array its messages of each kind. With wildcards a kind takes one subscription, however many arrays there
 * are. Without, each array has its own, so that the broker sends a daemon nothing of the others' arrays.
 */
export class Inbox {
  private readonly routes = new Map<TopicKind, Route>();

  constructor(
    private readonly link: Link,
    private readonly prefix: string,
    private readonly wildcards: boolean,
  ) {}

  /** One observer at a time for each kind and array. */
  messages(kind: TopicKind, array: string, qos: Qos): Observable<Message> {
    if (!this.wildcards) return this.link.messages(topicOf(this.prefix, kind, { array }), qos);
    return new Observable((subscriber) => {
      const route: Route = this.routes.get(kind) ?? { arrays: new Map() };
      this.routes.set(kind, route);
      route.arrays.set(array, subscriber);
      route.subscription ??= this.link
        .messages(topicOf(this.prefix, kind), qos)
        .subscribe((message) => route.arrays.get(this.arrayOf(message))?.next(message));
      return () => {
        route.arrays.delete(array);
        if (route.arrays.size > 0) return;
        route.subscription?.unsubscribe();
        this.routes.delete(kind);
      };
    });
  }

  private arrayOf({ topic }: Message): string {
    const start = this.prefix.length + 1;
    return topic.slice(start, topic.indexOf('/', start));
  }
}
