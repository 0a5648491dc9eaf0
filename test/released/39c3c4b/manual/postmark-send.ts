import { createPostmark } from 'got-through/postmark';

declare const serverToken: string;
declare const pdf: Uint8Array;

const postmark = createPostmark({ serverToken });
const { MessageID, inactiveRecipients } = await postmark.sendEmail({
  From: { name: 'Example Shop, Inc.', email: 'shop@example.com' },
  To: ['ada@example.com', { name: 'Sam Doe', email: 'sam@example.com' }],
  Subject: 'Your receipt',
  TextBody: 'Thank you for your order.',
  Attachments: [{ Name: 'receipt.pdf', Content: pdf, ContentType: 'application/pdf' }],
});
