// Runs the GitLab adapter against its fake. Run it with `npx tsx examples/gitlab/demo.ts`.
import { createGitLab } from './api.js';
import { startFakeGitLab } from './fake.js';

const fake = await startFakeGitLab();
const gitlab = createGitLab({ baseUrl: fake.url, headers: { 'private-token': 'my-token' } });
const project = 'shop/site';

for (const title of ['Logo', 'Cart', 'Search', 'Help', 'Spam'])
  await gitlab.createIssue({ params: { project }, json: { title } });
await gitlab.changeIssue({ params: { project, iid: 2 }, json: { state_event: 'close' } });
await gitlab.deleteIssue({ params: { project, iid: 5 } });

const open = [];
for await (const { title } of gitlab.listIssues({ params: { project }, query: { state: 'opened', per_page: 2 } }))
  open.push(title);
console.log(open.join()); // Logo,Search,Help

try {
  await gitlab.getIssue({ params: { project, iid: 5 } });
} catch (error) {
  if (createGitLab.isError(error)) console.log(error.message); // answered 404 Not Found: 404 Issue Not Found
}
await fake.close();
