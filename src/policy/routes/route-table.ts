import { looksLikeId, makeRoute, type Route } from './route.js';

/** A segment that takes more values than this holds names, not words of the API. */
const mostWords = 64;
const mostSegments = 12;
/** Counted over a client's life, since each route that it has ever had can be a metric's series. */
const mostRoutes = 1000;
const mostRemembered = 1000;
const variable = '{id}';
const other = makeRoute('*', '/{other}');

/** A path so far. */
class Branch {
  readonly path: string;
  readonly routes = new Map<string, Route>();
  readonly next = new Map<string, Branch>();
  visits = 0;
  /** It has proved to be followed by names, so a new word after it is one too. */
  takesNames = false;

  constructor(path: string) {
    this.path = path;
  }
}

/** A client's routes, found from its paths. There are at most 1,000, whatever paths come. */
export class RouteTable {
  readonly #root = new Branch('');
  /** The paths and templates that hold no id, which most calls have. */
  readonly #remembered = new Map<string, Branch>();
  #routes = 0;

  /** `isTemplate` says that the caller has marked the ids in `path` with braces. */
  find(method: string, path: string, isTemplate: boolean): Route {
    const branch = this.#remembered.get(path) ?? this.#walk(path, isTemplate);
    let route = branch?.routes.get(method);
    if (route || !branch || this.#routes >= mostRoutes) return route ?? other;
    this.#routes++;
    branch.routes.set(method, (route = makeRoute(method, branch.path)));
    return route;
  }

  #walk(path: string, isTemplate: boolean): Branch | undefined {
    let branch: Branch | undefined = this.#root;
    const segments = path.split('/', mostSegments + 1);
    for (let index = 1; branch && index < segments.length; index++) {
      const segment = segments[index] as string;
      branch = branch.next.get(segment) ?? this.#grow(branch, segment, isTemplate);
      if (branch) branch.visits++;
    }
    if (branch?.path === path && branch.visits > 2 && this.#remembered.size < mostRemembered)
      this.#remembered.set(path, branch);
    return branch;
  }

  #grow(from: Branch, segment: string, isTemplate: boolean): Branch | undefined {
    let name = looksLikeId(segment, isTemplate) ? variable : segment;
    if (name !== variable && !from.takesNames && from.next.size >= mostWords) {
      from.takesNames = true;
      // What was seen only once or twice was a name as well.
      for (const [word, { visits }] of from.next) if (visits <= 2 && word !== variable) from.next.delete(word);
    }
    if (from.takesNames || name.length > mostWords) name = variable;
    let branch = from.next.get(name);
    if (!branch && this.#routes < mostRoutes) from.next.set(name, (branch = new Branch(`${from.path}/${name}`)));
    return branch;
  }
}
