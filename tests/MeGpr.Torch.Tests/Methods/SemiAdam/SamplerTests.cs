using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

public sealed class SamplerTests : TorchTest
{
    [Fact]
    public void Uniform_points_reach_both_ends_and_leave_no_gap_of_more_than_two_parts()
    {
        var timeline = new Timeline(ProblemBuilder.Build(Sample.Decay.Model, Sample.Decay.Draw()), 1001);

        var sites = timeline.Spread(0, 51, new Random(1).NextDouble);

        Assert.Equal((51, 0, 1000), (sites.Length, sites[0], sites[^1]));
        Assert.All(sites.Zip(sites.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, 0, 40));
        Assert.NotEqual(sites, timeline.Spread(0, 51, new Random(2).NextDouble));
    }

    [Fact]
    public void Rejection_draws_each_site_in_proportion_to_its_acceptance()
    {
        double[] acceptance = [0.1, 0.9, 0.5, 0];

        var sites = Sampler.Reject(new Random(1), acceptance, 15_000);

        Assert.Equal(15_000, sites.Length);
        Assert.All(acceptance.Index(), each => Assert.Equal(10_000 * each.Item, sites.Count(site => site == each.Index), 250.0));
    }

    [Fact]
    public void Acceptance_is_near_one_among_the_data_and_falls_to_its_floor_in_a_gap()
    {
        using var scope = NewDisposeScope();
        var sample = Sample.VanDerPol with
        {
            Design = Sample.VanDerPol.Design with
            {
                Times = [.. Enumerable.Range(0, 161).Where(i => i is < 50 or > 110).Select(i => i / 10.0)],
            },
        };
        var batch = new Batch([sample.Started(new())], Cpu);
        var packed = batch.Gather(trial => trial.Packed);

        var chances = Sampler
            .Acceptance(batch, batch.PriorAt(packed, tabulate: false), packed, batch.GatherPaths(trial => trial.FixedPath))
            .ToDoubles();

        Assert.InRange(chances[chances.Length / 6], 0.8, 1);
        Assert.InRange(chances[chances.Length / 2], Math.Exp(-4), 0.05);
    }
}
