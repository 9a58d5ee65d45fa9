namespace MeGpr.Torch.Trials;

/// <summary>One share of a run: every <paramref name="Count"/>th trial, starting at <paramref name="Number"/>. Both count from 1.</summary>
internal readonly record struct Shard(int Number, int Count)
{
    public static Shard Whole => new(1, 1);

    public static Shard Holding(int trial, int count) => new((trial - 1) % count + 1, count);

    public IEnumerable<int> Trials(int total)
    {
        for (long trial = Number; trial <= total; trial += Count)
        {
            yield return (int)trial;
        }
    }

    public override string ToString() => FormattableString.Invariant($"{Number}/{Count}");
}
