using System.Globalization;
using MeGpr.Cli.Report;
using MeGpr.Torch.Sampling;
using static System.FormattableString;

namespace MeGpr.Cli.Output;

/// <summary>One chain in CmdStan's layout. Its readers take the settings and the times from the comments, so those are as it writes them.</summary>
internal static class StanCsv
{
    public static void Write(TextWriter file, PosteriorRecord posterior, int chain)
    {
        var (log, length) = (posterior.Log!, posterior.Draws / posterior.Chains);
        file.WriteLine(
            Invariant(
                $"""
                # stan_version_major = 2
                # stan_version_minor = 21
                # stan_version_patch = 0
                # model = megpr_model
                # megpr_version = {Provenance.Version}
                # method = sample (Default)
                #   sample
                #     num_samples = {length}
                #     num_warmup = {log.WarmUp}
                #     save_warmup = 0
                #     thin = 1
                #     algorithm = hmc
                #       hmc
                #         engine = nuts
                #           nuts
                #             max_depth = {log.MostDepth}
                #         metric = dense_e
                # id = {chain + 1}
                # random
                #   seed = {log.Seed}
                lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,{string.Join(
                    ',',
                    posterior.Quantities.Select(each => each.Column)
                )}
                # Adaptation terminated
                # Step size = {log.Moves[chain * length].Transition.Step}
                """
            )
        );
        for (var k = chain * length; k < (chain + 1) * length; k++)
        {
            var (density, move) = log.Moves[k];
            file.Write(
                Invariant(
                    $"{density},{move.Acceptance},{move.Step},{move.Depth},{move.Gradients},{(move.HasDiverged ? 1 : 0)},{move.Energy}"
                )
            );
            foreach (var quantity in posterior.Quantities)
            {
                file.Write(',');
                file.Write(quantity.Draws[k].ToString(CultureInfo.InvariantCulture));
            }

            file.WriteLine();
        }

        file.WriteLine("# ");
        file.WriteLine(Invariant($"#  Elapsed Time: {log.WarmUpSeconds:F3} seconds (Warm-up)"));
        file.WriteLine(Invariant($"#                {posterior.Seconds - log.WarmUpSeconds:F3} seconds (Sampling)"));
        file.WriteLine(Invariant($"#                {posterior.Seconds:F3} seconds (Total)"));
        file.WriteLine("# ");
    }
}
