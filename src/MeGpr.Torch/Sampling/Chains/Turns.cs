using MeGpr.Torch.Common;

namespace MeGpr.Torch.Sampling;

/// <summary>Shares threads among chains so that all advance alike. Stopping then loses next to nothing.</summary>
internal static class Turns
{
    /// <summary>Runs each job's iterations in order, and never two of one job at once.</summary>
    /// <param name="jobs">How many.</param>
    /// <param name="iterations">Of each.</param>
    /// <param name="threads">The most to use.</param>
    /// <param name="iterate">Takes a job and an iteration.</param>
    /// <param name="goesOn">Asked before each iteration, one thread at a time, with the share done.</param>
    public static void Take(int jobs, int iterations, int threads, Action<int, int> iterate, Func<double, bool> goesOn)
    {
        var (gate, waiting, done) = (
            new Lock(),
            new PriorityQueue<int, int>(Enumerable.Range(0, iterations > 0 ? jobs : 0).Select(job => (job, 0))),
            0L
        );
        var hasFailed = false;
        Workers.Run(Math.Min(threads, jobs), threads, _ =>
        {
            try
            {
                for (var turn = Next(null); turn is var (job, iteration); turn = Next(turn))
                {
                    iterate(job, iteration);
                }
            }
            catch
            {
                hasFailed = true;
                throw;
            }
        });

        (int Job, int Iteration)? Next((int Job, int Iteration)? last)
        {
            lock (gate)
            {
                done += last is null ? 0 : 1;
                if (last is var (finished, count) && count + 1 < iterations)
                {
                    waiting.Enqueue(finished, count + 1);
                }

                return
                    !hasFailed && waiting.TryDequeue(out var job, out var iteration) && goesOn((double)done / jobs / iterations)
                    ? (job, iteration)
                    : null;
            }
        }
    }
}
