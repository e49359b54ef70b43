"""A reader's own copy of the chapters: made from book/, and upgraded without loss."""
