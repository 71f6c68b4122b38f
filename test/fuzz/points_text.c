/*
 * points_text.c
 *		Text is accepted only if, white space aside, it is what its bytes would be written as.
 */
#include "fuzz.h"

#include "engine/points/points_text.h"

static char *
text_of(const uint8_t *bytes, size_t size)
{
	char *text = fuzz_allocate(SURGE_TEXT_ROOM(size));

	surge_points_to_text(bytes, size, text);
	return text;
}

/* NULL if the text is refused. */
static uint8_t *
bytes_of(const char *text, size_t *size)
{
	uint8_t *bytes = fuzz_allocate(SURGE_BYTES_ROOM(strlen(text)));

	if (surge_points_from_text(text, bytes, size))
		return bytes;
	free(bytes);
	return NULL;
}

static void
read_as_text(const char *text)
{
	size_t size;
	uint8_t *bytes = bytes_of(text, &size);
	char *written;
	size_t matched = 0;

	if (bytes == NULL)
		return;
	written = text_of(bytes, size);
	for (; *text != '\0'; text++)
	{
		if (strchr(" \t\r\n", *text) != NULL)
			continue;
		assert(*text == written[matched]);
		matched++;
	}
	assert(written[matched] == '\0');
	free(written);
	free(bytes);
}

static void
read_as_bytes(const uint8_t *data, size_t size)
{
	char *text = text_of(data, size);
	size_t size_again;
	uint8_t *bytes = bytes_of(text, &size_again);

	assert(bytes != NULL && size_again == size && memcmp(bytes, data, size) == 0);
	free(bytes);
	free(text);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);

	read_as_text(text);
	read_as_bytes(data, size);
	free(text);
	return 0;
}
