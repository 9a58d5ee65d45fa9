namespace MeGpr.Torch.Common;

/// <summary>Runs numbered jobs on several threads.</summary>
internal static class Workers
{
    /// <summary>Hands the jobs out in order. The caller's thread takes the first, and a job's exception is thrown as itself.</summary>
    public static void Run(int jobs, int threads, Action<int> run)
    {
        var taken = 0;
        var others = Enumerable.Range(1, Math.Max(Math.Min(threads, jobs) - 1, 0)).Select(_ => Task.Run(Work)).ToArray();
        try
        {
            run(0);
            Work();
        }
        finally
        {
            Interlocked.Exchange(ref taken, jobs);
            Task.WhenAll(others).ContinueWith(_ => { }, TaskScheduler.Default).Wait();
        }

        if (Array.Find(others, task => !task.IsCompletedSuccessfully) is { } failed)
        {
            failed.GetAwaiter().GetResult();
        }

        void Work()
        {
            for (int job; (job = Interlocked.Increment(ref taken)) < jobs; )
            {
                run(job);
            }
        }
    }
}
