/*
 * points_text.c
 *		The text form of a surge.points value: its bytes in base64 (RFC 4648).
 *
 * pg_dump and postgres_fdw move values as text, and base64 is a third shorter than bytea's hex.
 * The server has a decoder, but one that is outside the reach of the fuzzer.
 */
#include <string.h>

#include "engine/points/points_text.h"

#define DIGITS 64
#define NOT_A_DIGIT 0xFF

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
static const char white_space[] = " \t\r\n";

void
surge_points_to_text(const uint8_t *bytes, size_t size, char *text)
{
	for (size_t i = 0; i < size; i += 3)
	{
		bool second = i + 1 < size;
		bool third = i + 2 < size;
		uint32_t group = (uint32_t) bytes[i] << 16 | (second ? bytes[i + 1] << 8 : 0) |
						 (third ? bytes[i + 2] : 0);

		*text++ = alphabet[group >> 18];
		*text++ = alphabet[(group >> 12) % DIGITS];
		*text++ = (char) (second ? alphabet[(group >> 6) % DIGITS] : '=');
		*text++ = (char) (third ? alphabet[group % DIGITS] : '=');
	}
	*text = '\0';
}

/* Whether the rest of the text is so many padding signs, and white space. */
static bool
ends_with_padding(const char *text, int padding)
{
	for (text += strspn(text, white_space); *text == '='; text += strspn(text, white_space))
	{
		text++;
		padding--;
	}
	return *text == '\0' && padding == 0;
}

bool
surge_points_from_text(const char *text, uint8_t *bytes, size_t *size)
{
	uint8_t digits[UINT8_MAX + 1];
	uint8_t *next = bytes;
	uint32_t pending = 0;
	int bits = 0;

	memset(digits, NOT_A_DIGIT, sizeof(digits));
	for (int i = 0; i < DIGITS; i++)
		digits[(uint8_t) alphabet[i]] = (uint8_t) i;

	for (; *text != '\0'; text++)
	{
		uint8_t digit = digits[(uint8_t) *text];

		if (digit == NOT_A_DIGIT)
		{
			if (strchr(white_space, *text) == NULL)
				break;
			continue;
		}
		pending = pending << 6 | digit;
		bits += 6;
		if (bits >= 8)
		{
			bits -= 8;
			*next++ = (uint8_t) (pending >> bits);
		}
	}
	*size = next - bytes;

	/* A last group leaves two spare bits for each padding sign, and they are zero. */
	return bits < 6 && pending % (1U << bits) == 0 && ends_with_padding(text, bits / 2);
}
