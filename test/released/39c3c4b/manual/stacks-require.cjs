const { createClient } = require('got-through'); // or import
const { createPostmark } = require('got-through/postmark');
