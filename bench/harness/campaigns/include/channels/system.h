// Threads, signals and streams. These take too long to carry more than a probe's addresses.
#include <pthread.h>
#include <signal.h>
#include <threads.h>
#include <unistd.h>

static void *joined(void *(*body)(void *), void *argument) {
  pthread_t thread;
  void *result = 0;
  if (pthread_create(&thread, 0, body, argument) || pthread_join(thread, &result))
    abort();
  return result;
}

static void *return_argument(void *argument) { return argument; }

static void *by_thread_result(void *address) { return joined(return_argument, address); }

static void *exit_with_argument(void *argument) { pthread_exit(argument); }

static void *by_thread_exit(void *address) { return joined(exit_with_argument, address); }

struct job {
  void *from, *to;
};

static void *do_job(void *job) {
  ((struct job *)job)->to = ((struct job *)job)->from;
  return 0;
}

static void *by_thread_job(void *address) {
  struct job job = {address};
  joined(do_job, &job);
  return job.to;
}

static int do_standard_job(void *job) { return do_job(job) != 0; }

static void *by_standard_thread(void *address) {
  struct job job = {address};
  thrd_t thread;
  if (thrd_create(&thread, do_standard_job, &job) != thrd_success || thrd_join(thread, 0) != thrd_success)
    abort();
  return job.to;
}

static pthread_key_t job_key;

static void finish_job(void *job) { do_job(job); }

static void *leave_job(void *job) {
  pthread_setspecific(job_key, job);
  return 0;
}

static void *by_key_destructor(void *address) {
  struct job job = {address};
  pthread_key_create(&job_key, finish_job);
  joined(leave_job, &job);
  pthread_key_delete(job_key);
  return job.to;
}

static struct {
  pthread_mutex_t lock;
  pthread_cond_t changed;
  struct job job;
  int stage;
} mailbox = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

static void await_stage(int stage) {
  while (mailbox.stage != stage)
    pthread_cond_wait(&mailbox.changed, &mailbox.lock);
}

static void *serve_mailbox(void *unused) {
  pthread_mutex_lock(&mailbox.lock);
  await_stage(1);
  mailbox.job.to = mailbox.job.from;
  mailbox.stage = 2;
  pthread_cond_signal(&mailbox.changed);
  pthread_mutex_unlock(&mailbox.lock);
  return 0;
}

// The address is written after the thread starts, and read before it is joined.
static void *by_running_thread(void *address) {
  pthread_t thread;
  mailbox.stage = 0;
  if (pthread_create(&thread, 0, serve_mailbox, 0))
    abort();
  pthread_mutex_lock(&mailbox.lock);
  mailbox.job = (struct job){address};
  mailbox.stage = 1;
  pthread_cond_signal(&mailbox.changed);
  await_stage(2);
  void *found = mailbox.job.to;
  pthread_mutex_unlock(&mailbox.lock);
  pthread_join(thread, 0);
  return found;
}

static struct job signalled_job;

static void do_signalled_job(int number) { do_job(&signalled_job); }

static void *by_signal(void *address) {
  signal(SIGUSR1, do_signalled_job);
  signalled_job = (struct job){address};
  raise(SIGUSR1);
  return signalled_job.to;
}

static void *by_old_handler(void *address) {
  struct sigaction old;
  signal(SIGUSR2, do_signalled_job);
  sigaction(SIGUSR2, &(struct sigaction){.sa_handler = SIG_DFL}, &old);
  signalled_job = (struct job){address};
  old.sa_handler(0);
  return signalled_job.to;
}

static void *by_pipe(void *address) {
  int ends[2];
  void *found = 0;
  if (pipe(ends) || write(ends[1], &address, sizeof address) < 0 || read(ends[0], &found, sizeof found) < 0)
    abort();
  close(ends[0]);
  close(ends[1]);
  return found;
}

static void *by_memory_stream(void *address) {
  char *bytes;
  size_t size;
  FILE *stream = open_memstream(&bytes, &size);
  fwrite(&address, sizeof address, 1, stream);
  fclose(stream);
  void *found = *(void **)bytes;
  free(bytes);
  return found;
}
