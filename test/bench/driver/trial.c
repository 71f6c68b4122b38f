/*
 * trial.c
 *		Timing one method on the paper's protocol, and checking it against another.
 */
#include "trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../baselines/naive.h"
#include "support.h"

#define FILL_BATCH 1000

/* A method part of the way through the stream. */
typedef struct Player
{
	const Protocol *protocol;
	const Method *method;
	void *state;
	size_t next;
	size_t next_to_grow; /* these two are followed only for each_event */
	size_t next_to_expire;
	double scores[SURGE_MAX_K];
} Player;

static inline void
feed(Player *player, size_t count)
{
	player->next += count;
	player->method->feed(player->state, player->protocol->problem->rows[player->next - 1].ts,
						 count);
}

/* Fill the windows, and get the first answer, which is a search from scratch, out of the way. */
static void
start(Player *player, const Protocol *protocol, const Method *method)
{
	const Problem *problem = protocol->problem;
	int64_t now = problem->rows[protocol->untimed - 1].ts;

	*player = (Player){protocol, method, method->create(problem, method->variant)};
	while (protocol->untimed - player->next > FILL_BATCH)
		feed(player, FILL_BATCH);
	feed(player, protocol->untimed - player->next);
	method->answer(player->state, player->scores, NULL);
	player->next_to_grow = first_row_after(problem, 0, player->next, now - problem->window);
	player->next_to_expire = first_row_after(problem, 0, player->next, now - reach_of(problem));
}

/* Ask for an answer at each event that comes before the next object. */
static void
play_events(Player *player)
{
	const Problem *problem = player->protocol->problem;

	for (;;)
	{
		int64_t grows = problem->rows[player->next_to_grow].ts + problem->window;
		int64_t expires = problem->rows[player->next_to_expire].ts + reach_of(problem);
		int64_t now = grows < expires ? grows : expires;

		if (now > problem->rows[player->next].ts)
			return;
		player->next_to_grow += now == grows;
		player->next_to_expire += now == expires;
		player->method->feed(player->state, now, 0);
		player->method->answer(player->state, player->scores, NULL);
	}
}

static inline int
play_answer(Player *player, double *scores, SurgeRegion *boxes)
{
	if (player->protocol->each_event)
		play_events(player);
	feed(player, player->protocol->batch);
	return player->method->answer(player->state, scores, boxes);
}

static void
run(Trial *trial, const Protocol *protocol, const Method *method, size_t answers, double seconds)
{
	size_t k = protocol->problem->k;
	Player player;
	Counters before;

	*trial = (Trial){.method = method};
	start(&player, protocol, method);
	before = method->counters(player.state);
	while (trial_end(trial).answers < answers && trial_end(trial).seconds < seconds)
	{
		Checkpoint from = trial_end(trial);
		size_t leg = from.answers / 10 + 1;
		size_t end = from.answers + leg < answers ? from.answers + leg : answers;
		double started;

		/* Touch the pages now, or a quick method would be charged for the faults. */
		trial->scores = reallocate(trial->scores, end * k, sizeof(double));
		memset(trial->scores + from.answers * k, 0, (end - from.answers) * k * sizeof(double));

		started = cpu_seconds();
		for (size_t i = from.answers; i < end; i++)
			play_answer(&player, trial->scores + i * k, NULL);
		trial->checkpoints[++trial->last] =
			(Checkpoint){end, from.seconds + (cpu_seconds() - started)};
	}
	trial->counters = method->counters(player.state);
	trial->counters.searches -= before.searches;
	trial->counters.swept -= before.swept;
	method->destroy(player.state);
}

void
trial_run(Trial *trial, const Protocol *protocol, const Method *method, double seconds)
{
	run(trial, protocol, method, protocol->answers, seconds);
}

void
trial_repeat(Trial *trial, const Protocol *protocol)
{
	Trial first = *trial;
	Trial second;

	run(&second, protocol, trial->method, trial_end(trial).answers, INFINITY);
	for (int i = 1; i <= trial->last; i++)
		trial->checkpoints[i].seconds =
			trial->checkpoints[i - 1].seconds +
			fmin(first.checkpoints[i].seconds - first.checkpoints[i - 1].seconds,
				 second.checkpoints[i].seconds - second.checkpoints[i - 1].seconds);
	free(second.scores);
}

static bool
answers_equal(const double *a, const double *b, int k)
{
	for (int i = 0; i < k; i++)
		if (!scores_equal(a[i], b[i]))
			return false;
	return true;
}

/* Play a trial again, and hold the boxes of these answers, in rising order, to the definition. */
static void
audit(const Trial *trial, const Protocol *protocol, const size_t *answers, size_t count)
{
	const Problem *problem = protocol->problem;
	SurgeRegion *boxes = allocate_zeroed(problem->k, sizeof(SurgeRegion));
	Player player;

	start(&player, protocol, trial->method);
	for (size_t i = 0, done = 0; done < count; i++)
	{
		bool audited = i == answers[done];
		int found = play_answer(&player, player.scores, audited ? boxes : NULL);

		if (!answers_equal(player.scores, trial->scores + i * problem->k, found))
			fail("%s gave another answer the second time, after object %zu", trial->method->name,
				 player.next);
		if (audited && !naive_accepts(problem, player.next, boxes, found))
			fail("%s gave a wrong top %d after object %zu", trial->method->name, problem->k,
				 player.next);
		done += audited;
	}
	trial->method->destroy(player.state);
	free(boxes);
}

/*
 * Two boxes can tie while holding different rows, and then leave different rows to the later
 * ranks.  So two right answers may differ after rank 1, and only the definition can judge them.
 */
static size_t
check_later_ranks(const Trial *trial, const Trial *reference, const Protocol *protocol)
{
	int k = protocol->problem->k;
	size_t *differing = allocate_zeroed(trial_end(trial).answers, sizeof(size_t));
	size_t count = 0;
	size_t audits;

	for (size_t i = 0; i < trial_end(trial).answers; i++)
		if (!answers_equal(trial->scores + i * k, reference->scores + i * k, k))
			differing[count++] = i;
	audits = count < protocol->audits ? count : protocol->audits;
	for (size_t i = 0; i < audits; i++)
		differing[i] = differing[i * count / audits];
	if (audits > 0)
	{
		audit(trial, protocol, differing, audits);
		audit(reference, protocol, differing, audits);
	}
	free(differing);
	return count;
}

/* A grid reaches (1 - alpha) / 4 of the optimum, by the paper's Theorem 3. */
static bool
is_within_guarantee(double score, double optimum, double alpha)
{
	double least = optimum * (1 - alpha) / 4;

	return (score > least && score < optimum) || scores_equal(score, least) ||
		   scores_equal(score, optimum);
}

static bool
best_scores_agree(const Method *method, double score, const Method *other, double other_score,
				  double alpha)
{
	if (other->approximate)
		return method->approximate || is_within_guarantee(other_score, score, alpha);
	return method->approximate ? is_within_guarantee(score, other_score, alpha)
							   : scores_equal(score, other_score);
}

Agreement
trial_check(const Trial *trial, const Trial *reference, const Protocol *protocol)
{
	const Problem *problem = protocol->problem;
	size_t answers = trial_end(trial).answers;
	Agreement agreement = {0};

	if (trial->method->question != reference->method->question)
		return agreement;
	for (size_t i = 0; i < answers; i++)
	{
		double score = trial->scores[i * problem->k];
		double other = reference->scores[i * problem->k];

		if (!best_scores_agree(trial->method, score, reference->method, other, problem->alpha))
			fail("after object %zu, %s scores %.9g and %s scores %.9g", objects_at(protocol, i),
				 trial->method->name, score, reference->method->name, other);
		agreement.share += (other > 0 ? score / other : 1) / (double) answers;
	}

	/* The naive method, which judges the later ranks, knows only the paper's question. */
	if (!trial->method->approximate && !reference->method->approximate &&
		trial->method->question == BURST && problem->past_window == problem->window)
		agreement.tied = check_later_ranks(trial, reference, protocol);
	return agreement;
}
